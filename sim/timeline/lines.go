// Package timeline tells a history to people, as text or as a page. It must never
// judge: whether what happened was right is for the checkers to say.
package timeline

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// Line is one thing that happened, in words.
type Line struct {
	At time.Time
	// Lane is a repo or domain actor's address, or zero for the node as a whole.
	Lane messages.Address
	Tone Tone
	Text string
}

// Tone is what sort of thing a line tells.
type Tone string

// The tones.
const (
	Arrival Tone = "arrival"
	Waiting Tone = "waiting"
	Hunting Tone = "hunting"
	Success Tone = "success"
	Trouble Tone = "trouble"
	Remark  Tone = "remark"
)

// Lines describes the facts that a reader would want to know.
func Lines(entries []history.Entry) (lines []Line) {
	narrators := map[string]*narrator{}
	for _, entry := range entries {
		if narrators[entry.Node] == nil {
			narrators[entry.Node] = &narrator{name: entry.Node, attempts: map[nip34.Identifier]int{}, seen: map[wire.ID]bool{}}
		}
		n := narrators[entry.Node]
		n.at, n.clock, n.lines = entry.At, entry.At.Add(entry.Skew), lines
		n.events(entry.Fact)
		n.repositories(entry.Fact)
		n.hunt(entry.Fact)
		n.node(entry.Fact)
		n.links(entry.Fact)
		lines = n.lines
	}
	return lines
}

// narrator tells of one node.
type narrator struct {
	name string
	// seen are the events that have arrived. Their echoes from peers are no news.
	seen map[wire.ID]bool
	// at is the true time, and clock the node's.
	at, clock time.Time
	lines     []Line
	attempts  map[nip34.Identifier]int
	started   bool
}

func (n *narrator) say(lane messages.Address, tone Tone, format string, args ...any) {
	n.lines = append(n.lines, Line{At: n.at, Lane: onNode(n.name, lane), Tone: tone, Text: printable(fmt.Sprintf(format, args...))})
}

func (n *narrator) events(fact history.Fact) {
	switch fact := fact.(type) {
	case history.Synced:
		if !n.seen[fact.Event.ID] {
			n.seen[fact.Event.ID] = true
			n.say(laneOf(fact.Event), Arrival, "%s arrives from %s: %s", history.EventName(fact.Event.ID), fact.From, describe(fact.Event))
		}
	case history.Offered:
		n.seen[fact.Event.ID] = true
		n.say(laneOf(fact.Event), Arrival, "%s arrives by %s: %s", history.EventName(fact.Event.ID), fact.Origin, describe(fact.Event))
	case history.Answered:
		// Holding and serving have lines of their own.
		if verdict := fact.Verdict; !verdict.Accepted {
			n.say(laneOf(fact.Event), Trouble, "%s refused, %s", history.EventName(fact.Event.ID), verdict)
		} else if verdict.Prefix == wire.Duplicate {
			n.say(laneOf(fact.Event), Remark, "%s answered %s", history.EventName(fact.Event.ID), verdict)
		}
	case history.Amended:
		n.say(messages.Address{}, Arrival, "%s", amendment(fact))
	case history.Purged:
		n.say(messages.Repo(fact.Repository.Identifier), Arrival, "the operator purges %s", history.RepositoryName(fact.Repository))
	case history.Stored:
		for _, change := range fact.Changes {
			n.change(change, fact.Changes)
		}
	case history.Received:
		if fact.Who != history.Witness {
			n.say(laneOf(fact.Event), Remark, "%s receives %s", fact.Who, history.EventName(fact.Event.ID))
		}
	case history.CaughtUp:
		if fact.Who != history.Witness {
			n.say(messages.Address{}, Remark, "%s has all the stored events", fact.Who)
		}
	}
}

func (n *narrator) change(change history.Change, commit []history.Change) {
	tell := func(tone Tone, what string) {
		n.say(laneOf(change.Event), tone, "%s %s", history.EventName(change.Event.ID), what)
	}
	switch before, after := change.Before, change.After; {
	case after.Status == stored.Served && before.Status == stored.Held:
		tell(Success, fmt.Sprint("released after ", n.clock.Sub(before.Hold.Since).Round(time.Millisecond)))
	case after.Status == stored.Withheld:
		tell(Trouble, "withheld")
	case before.Status == stored.Withheld && after.Status != stored.Absent:
		tell(Success, "returns, "+after.Status.String())
	case after.Status == stored.Shelved && change.Event.Kind == wire.KindAnnouncement && !after.Hosted:
		tell(Trouble, "not served: it bears on no repository here")
	case after.Status == stored.Served:
		tell(Success, "served")
	case after.Status == stored.Held && before.Status == stored.Shelved:
		tell(Waiting, "revived")
	case after.Status == stored.Held && before.Status == stored.Held:
		if !after.Hold.Since.Equal(before.Hold.Since) {
			tell(Waiting, "held afresh")
		}
	case after.Status == stored.Held:
		tell(Waiting, "held")
	case after.Status == stored.Shelved && before.Status == stored.Served:
		tell(Trouble, "no longer served: its author has lost authority")
	default:
		tell(n.removal(change, commit))
	}
}

func (n *narrator) removal(change history.Change, commit []history.Change) (Tone, string) {
	address, addressed := change.Event.Address()
	var newest *wire.Event
	for _, other := range commit {
		if other.After.Status == stored.Absent || other.Event.Author != change.Event.Author {
			continue
		}
		if other.Event.Kind == wire.KindDeletion {
			return Remark, "deleted"
		}
		if its, _ := other.Event.Address(); addressed && its == address && other.Event.NewerThan(change.Event) {
			newest = other.Event
		}
	}
	switch before := change.Before; {
	case newest != nil:
		return Remark, "replaced by " + history.EventName(newest.ID)
	case change.Event.Expired(n.clock) || (before.Status == stored.Held && !n.clock.Before(before.Hold.ExpiresAt)):
		return Trouble, "expired"
	default:
		return Remark, "forgotten"
	}
}

func (n *narrator) repositories(fact history.Fact) {
	tell := func(repository nip34.Repository, tone Tone, what string) {
		n.say(messages.Repo(repository.Identifier), tone, "%s %s", history.RepositoryName(repository), what)
	}
	switch fact := fact.(type) {
	case history.Created:
		tell(fact.Repository, Remark, "created")
	case history.Removed:
		tell(fact.Repository, Remark, "removed")
	case history.Pruned:
		tell(fact.Repository, Remark, "pruned")
	case history.Shown:
		tell(fact.Repository, Success, "shows "+history.Tips(fact.Refs))
	case history.PushBegan:
		n.say(messages.Repo(fact.Push.Repository.Identifier), Arrival, "%s pushes %s to %s",
			fact.Who, commands(fact.Push.Commands), history.RepositoryName(fact.Push.Repository))
	case history.PushEnded:
		switch lane, report := messages.Repo(fact.Push.Repository.Identifier), fact.Report; {
		case report.Refusal != "":
			n.say(lane, Trouble, "push refused: %s", report.Refusal)
		case len(report.Awaited) > 0:
			n.say(lane, Waiting, "push accepted; still missing: %s", join(report.Awaited, history.RefName))
		default:
			n.say(lane, Success, "push accepted")
		}
	}
}

func (n *narrator) hunt(fact history.Fact) {
	switch fact := fact.(type) {
	case history.Attempted:
		n.attempts[fact.Identifier]++
		n.say(messages.Repo(fact.Identifier), Hunting, "attempt %d", n.attempts[fact.Identifier])
	case history.Turn:
		if fact.Stage == history.Queued {
			n.say(messages.Domain(fact.Domain), Waiting, "%s waits for a turn", fact.Identifier.Escaped())
		}
	case history.FetchBegan:
		wanted := join(fact.Fetch.Wants, func(want messages.Want) string { return history.ObjectName(want.Object) })
		n.say(messages.Domain(fact.Fetch.Source.Domain()), Hunting, "asking %s for %s", path(fact.Fetch.Source), wanted)
	case history.FetchEnded:
		lane, source, result := messages.Domain(fact.Fetch.Source.Domain()), path(fact.Fetch.Source), fact.Result
		if len(result.Found) > 0 {
			n.say(lane, Success, "%s gives %s", source, join(result.Found, history.ObjectName))
		} else if result.Failure == "" {
			n.say(lane, Remark, "%s has none of it", source)
		}
		if result.Failure != "" {
			n.say(lane, Trouble, "%s fails: %s", source, cmp.Or(result.Detail, string(result.Failure)))
		}
	case history.Stocked:
		n.say(messages.Domain(fact.Source.Domain()), Remark, "%s has %s", path(fact.Source), cmp.Or(join(fact.Objects, history.ObjectName), "nothing"))
	case history.ServerChanged:
		n.say(messages.Domain(fact.Domain), Remark, "is %s", fact.Condition)
	}
}

func (n *narrator) node(fact history.Fact) {
	var node messages.Address
	switch fact := fact.(type) {
	case history.Started:
		if n.started {
			n.say(node, Remark, "starts again")
		}
		n.started = true
	case history.Crashed:
		n.say(node, Trouble, "%s", strings.TrimSpace("crashes "+fact.Cause))
	case history.Partitioned:
		if fact.Cut {
			n.say(node, Trouble, "loses %s", fact.Other)
		} else {
			n.say(node, Remark, "regains %s", fact.Other)
		}
	case history.Lost:
		n.say(node, Trouble, "is down, so %s is lost", fact.What)
	case history.Panicked:
		n.say(node, Trouble, "the %s actor panics", fact.Actor.Role)
	case history.DiskChanged:
		switch {
		case fact.Full:
			n.say(node, Trouble, "the disk is full")
		case fact.Latency > 0:
			n.say(node, Waiting, "the disk takes %s", fact.Latency)
		default:
			n.say(node, Remark, "the disk is fine")
		}
	case history.Healed:
		n.say(node, Remark, "the story is over, and every fault has ended")
	case history.Expected:
		if fact.Failure != "" {
			n.say(node, Trouble, "line %d: %s, but %s", fact.Line, fact.Text, fact.Failure)
		}
	case history.Violated:
		n.say(node, Trouble, "VIOLATION of %s: %s", fact.Rule, fact.Problem)
	}
}
