package replay

import (
	"errors"
	"math/rand/v2"
	"time"

	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/nip34"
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
	installed    map[nip34.Identifier]bool
	// err is the first failure to install.
	err error

	entries []history.Entry
	deeds   []deed
	commits recording.Commits
	doubts  doubts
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
		script: script, graph: script.types(), commits: recording.Commits{}, installed: map[nip34.Identifier]bool{}, doubts: doubts{},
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
	r.prepare()
	if r.beats == nil {
		for _, baseline := range r.script.baselines {
			r.install(baseline.Identifier)
		}
	}
	r.world.StartPaced(r.pace, r.revise)
	for _, each := range cues {
		r.world.RunUntil(each.at)
		r.perform(each)
	}
	r.world.RunUntil(r.script.EndedAt())
	r.world.Settle()
	if r.messagesLeft < 0 {
		r.err = errEndless
	}
	if r.err != nil {
		r.world.Close()
	}
	return r.err
}

func (r *run) perform(cue cue) {
	switch {
	case cue.arrival != nil:
		arrival := cue.arrival
		r.world.Submit(messages.Submit{
			Event: arrival.Event, Origin: arrival.Origin, Vouched: arrival.Vouched, Imported: arrival.Imported, Endorsed: arrival.Endorsed,
		})
	case cue.baseline != nil:
		r.install(cue.baseline.Identifier)
	case cue.amended != nil:
		r.amend(cue.amended)
	case cue.purge != nil:
		r.purge(cue.purge)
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
	if to.Role == messages.RoleRepo {
		r.install(nip34.Identifier(to.Key))
	}
	return r.beats.pace(r.world.Now(), to, message)
}

func (r *run) revise(to messages.Address, message messages.Message) messages.Message {
	if loaded, isLoaded := message.(repo.Loaded); isLoaded {
		message = loaded.Forgetful() // as the recorded node was
	}
	if r.beats == nil {
		return message
	}
	switch message := message.(type) {
	case repo.Loaded:
		return r.recount(nip34.Identifier(to.Key), message)
	case repo.Surveyed:
		r.unprune(nip34.Identifier(to.Key), message.Survey)
	case repo.Aligned:
		if message.Err != nil {
			r.doubts.add(nip34.Identifier(to.Key), r.world.Now(), "a copy lost its source, since the replay's disk is quicker than the node's")
		}
	}
	return message
}

func (r *run) observe(entry history.Entry) {
	switch fact := entry.Fact.(type) {
	case history.Quiet:
		return
	case history.Restless:
		r.messagesLeft = -1
	case history.Stored:
		r.doubt(entry.At, fact.Changes)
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
