package replay

import (
	"errors"
	"math/rand/v2"
	"time"

	"graspd/messages"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
	"graspd/sim/recording"
	"graspd/sim/world"
)

// A replay may deliver so many messages, and so many more for each line. An
// edited time or setting could otherwise keep it hunting for years.
const (
	baseMessages    = 500_000
	messagesPerLine = 200
)

var errEndless = errors.New("the replay does far more than the recorded node did, so it was stopped: check the recording's times and settings")

// run is one stretch being played.
type run struct {
	script *script
	world  *world.World
	graph  gitmodel.Graph
	// beats is nil unless things happen in their recorded order.
	beats        *beats
	messagesLeft int

	entries []history.Entry
	deeds   []deed
	commits recording.Commits
}

func playInOrder(script *script) (*run, error) {
	r := newRun(script, 0)
	r.beats = newBeats(script.Stretch)
	return r, r.play(script.cues)
}

func playShuffled(script *script, seed uint64) (*run, error) {
	r := newRun(script, seed)
	cues := r.linkObjects(script.cues)
	var slots []int
	for i, each := range cues {
		if each.arrival != nil || each.push != nil {
			slots = append(slots, i)
		}
	}
	rand.New(rand.NewPCG(seed, 1)).Shuffle(len(slots), func(i, j int) {
		a, b := &cues[slots[i]], &cues[slots[j]]
		a.arrival, a.push, b.arrival, b.push = b.arrival, b.push, a.arrival, a.push
	})
	return r, r.play(cues)
}

func newRun(script *script, seed uint64) *run {
	r := &run{
		script: script, graph: script.types(), commits: recording.Commits{},
		messagesLeft: baseMessages + messagesPerLine*len(script.Entries),
	}
	r.world = world.New(world.Options{
		Settings: script.Header.Settings, Start: script.BeganAt, Seed: seed,
		Graph: r.graph, Servers: r, Observe: r.observe, Trace: r.trace,
	})
	return r
}

// play closes the world only if it fails.
func (r *run) play(cues []cue) error {
	if err := r.install(); err != nil {
		return err
	}
	r.world.StartPaced(r.pace)
	for _, each := range cues {
		r.world.RunUntil(each.at)
		r.perform(each)
	}
	r.world.RunUntil(r.script.EndedAt())
	r.world.Settle()
	if r.messagesLeft < 0 {
		r.world.Close()
		return errEndless
	}
	return nil
}

func (r *run) perform(cue cue) {
	switch {
	case cue.arrival != nil:
		r.world.Submit(cue.arrival.Event, cue.arrival.Origin)
	case cue.settle != nil:
		if cue.resuming || r.beats == nil || !r.beats.settling(cue.settle.Identifier, cue.at) {
			r.world.Send(messages.Repo(cue.settle.Identifier), messages.Settle{Vacated: cue.settle.Vacated})
		}
	case cue.objects != nil:
		r.put(cue.objects.In, objectsOf(cue.objects))
	default:
		r.push(cue.push)
	}
}

func (r *run) push(recorded *push) {
	push := world.Push{Who: "a client", Repository: recorded.Repository, Commands: recorded.Commands, Takes: recorded.takes, Broken: true}
	var bytes int64
	if recorded.end != nil {
		push.Broken, bytes = !recorded.end.Received, recorded.end.Bytes
	} else if r.beats != nil {
		push.Takes = r.script.EndedAt().Sub(r.world.Now()) + slack
	}
	r.world.Repush(push, bytes)
}

func (r *run) pace(to messages.Address, message messages.Message) (wait time.Duration, never bool) {
	if r.messagesLeft--; r.messagesLeft < 0 || r.beats == nil {
		return 0, r.messagesLeft < 0
	}
	return r.beats.pace(r.world.Now(), to, message)
}

func (r *run) observe(entry history.Entry) {
	switch fact := entry.Fact.(type) {
	case history.Quiet:
		return
	case history.Restless:
		r.messagesLeft = -1
	case history.Attempted:
		r.deeds = append(r.deeds, deed{at: entry.At, act: act{verb: attempted, identifier: fact.Identifier}})
	}
	r.entries = append(r.entries, entry)
}

func (r *run) trace(at time.Time, _ messages.Address, message messages.Message) {
	for _, change := range r.commits.Follow(message) {
		r.deeds = append(r.deeds, changeDeed(at, &change))
	}
	if request, isFetch := message.(messages.Fetch); isFetch {
		r.deeds = append(r.deeds, fetchDeed(at, &request))
	}
}
