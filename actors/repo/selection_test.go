package repo_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// watchedLoads is a repo actor whose loads a test can count, or make whole.
type watchedLoads struct {
	actors.Actor
	forgetful bool
	// rows counts the events and uploads that steps have loaded.
	rows int
}

func (w *watchedLoads) Receive(ctx actors.Context, message messages.Message) {
	if loaded, isLoaded := message.(repo.Loaded); isLoaded {
		w.rows += len(loaded.Dossier.Records) + len(loaded.Dossier.Proposals) + len(loaded.Dossier.Uploads)
		if w.forgetful {
			message = loaded.Forgetful()
		}
	}
	w.Actor.Receive(ctx, message)
}

func (b *bench) watchLoads(forgetful bool) *watchedLoads {
	watched := &watchedLoads{Actor: b.Actor, forgetful: forgetful}
	b.Actor = watched
	return watched
}

// story makes random things happen to one identifier, the same for the same seed.
type story struct {
	*rand.Rand
	b      *bench
	events []*wire.Event
	// refs are those that each event signs, in the form that commands takes.
	refs map[wire.ID][]string
}

var storyPeople = []string{"alice", "bob", "carol", "dave", "erin"}

func (s *story) person() string { return storyPeople[s.IntN(len(storyPeople))] }

func (s *story) commit() string { return []string{"A", "AB", "ABC", "AD", "E"}[s.IntN(5)] }

func (s *story) roleTags() (tags []string) {
	for range s.IntN(3) {
		tags = append(tags, []string{"m", "m", "m", "m", "M", "o"}[s.IntN(6)]+"|"+actortest.Key(s.person()).String())
	}
	if s.IntN(8) == 0 {
		for i := range limits.Maintainers {
			tags = append(tags, "o|"+actortest.Key(fmt.Sprint("absent", i)).String())
		}
	}
	return tags
}

func (s *story) offer(event *wire.Event, refs ...string) {
	s.events, s.refs[event.ID] = append(s.events, event), refs
	if s.IntN(6) > 0 {
		s.b.tell(offer(event))
	}
}

func (s *story) act(second int) {
	switch choice := s.IntN(20); {
	case choice < 4 || len(s.events) == 0:
		s.offer(announcement(s.person(), second, s.roleTags()...))
	case choice < 6:
		s.offer(elsewhere(s.person(), second, s.roleTags()...))
	case choice < 10:
		refs := []string{"main=" + s.commit(), "dev=" + s.commit()}[:1+s.IntN(2)]
		s.offer(state(s.person(), second-s.IntN(8), refs...), refs...)
	case choice < 12:
		tags, commit := []string{"a|" + repositoryOf(s.person()).Address().String(), naming(repositoryOf(home))}, s.commit()
		event := pull(second, commit, tags[:s.IntN(3)]...)
		s.offer(event, proposing(event, commit))
	case choice < 17:
		s.push(s.recent())
	case choice < 18:
		s.b.tell(offer(s.recent()))
	case choice < 19:
		s.remove(s.recent())
	default:
		s.b.wait([]time.Duration{11 * time.Minute, 31 * time.Minute, 25 * time.Hour}[s.IntN(3)])
	}
}

func (s *story) recent() *wire.Event { return s.events[len(s.events)-1-s.IntN(min(len(s.events), 5))] }

func (s *story) push(event *wire.Event) {
	refs := s.refs[event.ID]
	if len(refs) == 0 {
		return
	}
	owner := []string{s.person(), "alice", home}[s.IntN(3)]
	if at := slices.IndexFunc(storyPeople, func(name string) bool { return actortest.Key(name) == event.Author }); at >= 0 && s.IntN(4) > 0 {
		owner = storyPeople[at]
	}
	push := s.b.beginPush(owner, refs[:1+s.IntN(len(refs))]...)
	if _, permitted := s.b.answers[push.Caller][0].(messages.PushPermit); permitted {
		s.b.answers[publisher] = append(s.b.answers[publisher], s.b.endPush(push, 1))
	}
}

// remove deletes an event as the release actor would, behind the repo actor's back.
func (s *story) remove(event *wire.Event) {
	settle := messages.Settle{Partial: true}
	s.b.write(func(txn stored.Txn) error {
		record, err := txn.Get(event.ID)
		switch {
		case err != nil:
		case event.Kind == wire.KindState && record.Status == stored.Served:
			signed, _ := nip34.ParseState(event)
			err = txn.PutRemnant(stored.RemnantOf(signed))
		case event.Kind == wire.KindAnnouncement && record.Hosted && record.Status == stored.Held:
			settle.Vacated = []wire.PubKey{event.Author}
		case event.Kind.PullRequest() && record.Hosted:
			err = txn.PutUpload(stored.Upload{Repository: repositoryOf(home), ID: event.ID, Commit: object("A"), ExpiresAt: time.Unix(0, 0).UTC()})
		}
		if err != nil {
			return err
		}
		return txn.Remove(event.ID)
	})
	s.b.tell(settle)
}

// outcome is all that a user or a later step could see.
func (s *story) outcome() string {
	var out strings.Builder
	for _, event := range s.events {
		fmt.Fprintln(&out, event.Kind, event.ID, s.b.status(event))
	}
	for _, repository := range slices.SortedFunc(maps.Keys(s.b.disk.repositories), nip34.Repository.Compare) {
		refs := s.b.disk.repositories[repository].refs
		fmt.Fprintln(&out, repository, refs.Head, refs.Tips)
	}
	fmt.Fprintln(&out, s.b.answers[publisher], s.b.Alarm)
	clear(s.b.answers)
	return out.String()
}

func TestAStepOnItsSelectionDoesWhatAStepOnEverythingWould(t *testing.T) {
	const seeds, acts = 30, 80
	var wholeRows, selectedRows int
	for seed := range uint64(seeds) {
		newStory := func() *story {
			return &story{Rand: rand.New(rand.NewPCG(seed, 0)), b: withHomes(newBench(t)), refs: map[wire.ID][]string{}}
		}
		whole, selected := newStory(), newStory()
		wholeLoads, selectedLoads := whole.b.watchLoads(true), selected.b.watchLoads(false)
		for act := range acts {
			whole.act(act)
			selected.act(act)
			actortest.Equal(t, fmt.Sprintf("seed %d after act %d", seed, act), selected.outcome(), whole.outcome())
		}
		wholeRows, selectedRows = wholeRows+wholeLoads.rows, selectedRows+selectedLoads.rows
	}
	actortest.Equal(t, "whether selecting left anything out", selectedRows < wholeRows*9/10, true)
}

func TestAHomeOutlastsOneUploadWhileItHasAnother(t *testing.T) {
	b, first, second := withHomes(newHosted(t)), homed(1, "X"), homed(2, "Y")
	b.push(home, proposing(first, "X"))
	b.wait(20 * time.Minute)
	b.push(home, proposing(second, "Y"))
	b.submit(state("alice", 1, "main=A"), served)
	b.submit(state("alice", 2, "main=A"), served)
	b.wait(11 * time.Minute)
	b.shows(home, proposing(second, "Y"))
	b.submit(second, served)
}

func TestADeletedStateDoesNotReturnOnceARemovedMaintainerIsOutOfSight(t *testing.T) {
	b := newHosted(t, listing("bob"))
	b.submit(elsewhere("bob", 0, listing("alice")), served)
	b.submit(state("bob", 5, "main=AB"), held)
	b.push("alice", "main=AB")
	(&story{b: b}).remove(state("alice", 0, "main=A"))
	for version := range 4 {
		b.submit(announcement("alice", 10+version), served)
		b.shows("alice")
	}
}

// A crowd is what strangers can add to an identifier, one at a time.
var crowds = map[string]func(b *bench, i int){
	"held owners": func(b *bench, i int) { b.submit(announcement(fmt.Sprint("owner", i), 0), held) },
	"owners who list her": func(b *bench, i int) {
		owner := fmt.Sprint("owner", i)
		b.submit(announcement(owner, 0, listing("alice"), listing("bob")), held)
		b.submit(state(owner, 0, "main=X"), held)
		b.push(owner, "main=X")
	},
	"held owners who list her co-maintainer": func(b *bench, i int) {
		b.submit(announcement(fmt.Sprint("owner", i), 0, listing("bob")), held)
	},
	"hunting owners": func(b *bench, i int) {
		owner := fmt.Sprint("owner", i)
		b.submit(announcement(owner, 0, clones("mirror/"+owner)), held)
		b.submit(state(owner, 0, "main=X"), held)
	},
	"served pull requests": func(b *bench, i int) { b.submit(pull(-i-1, "A"), served) },
}

// probes are the steps of a project whose owner is Alice, and whose other maintainer has no repository here.
var probes = map[string]func(b *bench, i int){
	"announcement": func(b *bench, i int) { b.submit(announcement("alice", i+1, listing("bob")), served) },
	"state":        func(b *bench, i int) { b.submit(state("bob", i+1, fmt.Sprint("topic", i%2, "=A")), served) },
	"pull request": func(b *bench, i int) { b.submit(pull(i+1, "A"), served) },
	"push":         func(b *bench, _ int) { b.push("alice", "main=A") },
}

func newCrowded(t testing.TB, crowd func(*bench, int), size int) *bench {
	b := newHosted(t, listing("bob"))
	b.submit(elsewhere("bob", 0, listing("alice")), served)
	for i := range size {
		crowd(b, i)
	}
	return b
}

func TestAStepLoadsNoMoreInACrowd(t *testing.T) {
	for crowdName, crowd := range crowds {
		for probeName, probe := range probes {
			rowsAmong := func(size int) int {
				b := newCrowded(t, crowd, size)
				probe(b, 0) // this one also looks at what the last of the crowd changed
				loads := b.watchLoads(false)
				probe(b, 1)
				return loads.rows
			}
			actortest.Equal(t, "the rows for her "+probeName+" among "+crowdName, rowsAmong(30), rowsAmong(1))
		}
	}
}
