package replica

import (
	"log/slog"
	"math"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// How much is asked of one source at once. With its three lists, that is within limits.LinkCalls.
const proofSlots, deliverySlots, transferSlots = 2, 4, 4

const firstRest, longestRest = 250 * time.Millisecond, 5 * time.Minute

// source is one linked node, as something to copy from.
type source struct {
	linked.Peer
	log *slog.Logger
	// role is the one in force.
	role linked.Role
	// summary is nil without a channel.
	summary *linkwire.Summary

	// progress is as stored, but that its Lacking are in lacks, and its Doubted in doubts.
	progress stored.Progress
	lacks    *lacks
	doubts   *agenda[wire.ID]
	// cursor is where the search for an unproved span goes on, so that a root that keeps moving starves none.
	cursor  wire.ID
	level   bool
	unsaved bool
	saveAt  time.Time

	policy, forkList list
	farewells        farewellList
	forks            map[nip34.Repository][]stored.Fork
	// wants are what it may have objects for.
	wants *agenda[want]
	// guests are this node's, which the source may come to host.
	guests *agenda[wire.ID]

	proofs, deliveries, transfers int
	pace                          actors.Pace
	// bytes and seconds are sums over its answers, in which the older count for less.
	bytes, seconds float64
	// faults sets how long it is left alone after the next one.
	faults    int
	restUntil time.Time
	problem   string
	// shunnedUntil is when other sources will wait for its answers again.
	shunnedUntil time.Time
}

func newSource(peer linked.Peer, log *slog.Logger) *source {
	return &source{
		Peer: peer, log: log.With("link", peer.Name), role: peer.Role,
		progress: stored.Progress{Spans: unproved()}, lacks: newLacks(), doubts: newAgenda(wire.ID.Compare),
		wants: newAgenda(want.compare), guests: newAgenda(wire.ID.Compare),
		policy: newList(), forkList: newList(), farewells: farewellList{list: newList(), offered: map[stored.Mark]wire.ID{}},
		pace: actors.Pace{PerSecond: limits.LinkEventsPerSecond},
	}
}

// speed is in bytes a second. A source that has not been measured goes first, so that it will be.
func (s *source) speed() float64 {
	if s.seconds == 0 {
		return math.Inf(1)
	}
	return s.bytes / s.seconds
}

// answeredWell forgives one fault at a time, so that lying now and then does not pay.
func (s *source) answeredWell() {
	if s.faults = max(s.faults-1, 0); s.faults == 0 {
		s.problem = ""
	}
}

// refused leaves a source alone for a while. One without a channel is asked nothing anyway.
func (s *source) refused(fault linkwire.Fault, now time.Time) {
	if fault.Code != linkwire.Unreachable || s.summary != nil {
		s.rest(1, "the peer said "+fault.Error(), now)
		s.log.Debug("a request was refused", "error", fault)
	}
}

func (s *source) lied(problem string, now time.Time) {
	const weight = 4
	s.rest(weight, problem, now)
	s.log.Warn("a linked node's answer is false", "error", problem, "pause", s.restUntil.Sub(now))
}

func (s *source) rest(weight int, problem string, now time.Time) {
	const mostFaults = 12
	s.faults, s.problem = min(s.faults+weight, mostFaults), problem
	s.restUntil = now.Add(actors.Doubled(firstRest, s.faults-1, longestRest))
}

func (s *source) noteLevel(pulled bool, now time.Time) {
	level := pulled && s.lacks.count() == 0 && !s.lacks.overflowed && allAt(s.progress.Spans, merkle.Everything, s.progress.Revision.Root)
	if level != s.level {
		s.level, s.progress.LevelAt, s.unsaved = level, now.UTC(), true
	}
	if level && !now.Before(s.restUntil) {
		s.problem = ""
	}
}
