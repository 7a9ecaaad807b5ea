package replay_test

import (
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/node"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
	"graspd/sim/recording"
	"graspd/storage"
)

// surroundings are those of a node whose timers and disk are late, so that its actors race.
type surroundings struct {
	schedule
	store *storage.Store
	graph gitmodel.Graph
	// ticks keeps two readings of the clock apart, as they are on a real one.
	ticks atomic.Int64

	mutex  sync.Mutex
	disk   *gitmodel.Disk
	random *rand.Rand
}

func (s *surroundings) upTo(most time.Duration) time.Duration {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return time.Duration(s.random.Int64N(int64(most)))
}

func (s *surroundings) Now() time.Time { return s.schedule.Now().Add(time.Duration(s.ticks.Add(1))) }

func (s *surroundings) After(delay time.Duration, wake func()) func() {
	return s.schedule.After(delay+s.upTo(20*time.Millisecond), wake)
}

// sometimes is the span one time in eight, and otherwise zero.
func (s *surroundings) sometimes(span time.Duration) time.Duration {
	if s.upTo(8) == 7 {
		return span
	}
	return 0
}

func (s *surroundings) linger() { s.sleep(s.upTo(40 * time.Millisecond)) }

// slowStore reads the state at which it began, and shows a write when it ends.
type slowStore struct {
	*storage.Store
	linger func()
}

func (s slowStore) View(read func(stored.Reader) error) error {
	defer s.linger()
	return s.Store.View(read)
}

func (s slowStore) Update(writes []stored.Write) (stored.Revision, []error) {
	s.linger()
	return s.Store.Update(writes)
}

// start runs a recorded node until stop.
func (s *surroundings) start(t *testing.T, path string, settings actors.Settings) (running *node.Node, stop func()) {
	log := slog.New(slog.DiscardHandler)
	recorder, err := recording.Open(path, settings, s, log)
	if err != nil {
		t.Fatal(err)
	}
	running, stopNode := s.schedule.start(settings, node.World{
		Clock: s, Events: recorder.Events(slowStore{s.store, s.linger}), Git: s, Fetcher: s, Log: log, Watch: recorder.Watch,
	})
	unsettled, err := s.store.Unsettled()
	if err != nil {
		t.Fatal(err)
	}
	running.Resume(unsettled)
	return running, func() {
		stopNode()
		recorder.Close()
	}
}

func (s *surroundings) lock() (unlock func()) {
	s.mutex.Lock()
	return s.mutex.Unlock
}

func (s *surroundings) take(into nip34.Repository, objects []nip34.ObjectID) error {
	defer s.lock()()
	_, err := s.disk.Intake(into, gitmodel.Pack{Objects: s.graph.Reach(objects...)}, objects, false)
	return err
}

// Start has every server fail, lack, throttle or give by chance.
func (s *surroundings) Start(fetch messages.Fetch, progress func(), done func(messages.FetchResult)) func() {
	var ended atomic.Bool
	s.After(s.upTo(300*time.Millisecond)+s.sometimes(6*time.Second), func() {
		if !ended.Swap(true) {
			s.answer(fetch, progress, done)
		}
	})
	return func() {
		if !ended.Swap(true) {
			s.schedule.After(0, func() { done(messages.FetchResult{Failure: messages.FetchAborted}) })
		}
	}
}

func (s *surroundings) answer(fetch messages.Fetch, progress func(), done func(messages.FetchResult)) {
	switch chance := s.upTo(12); {
	case chance == 0:
		done(messages.FetchResult{Failure: messages.FetchThrottled, RetryAfter: 3 * time.Second})
	case chance < 6:
		done(messages.FetchResult{Failure: messages.FetchUnreachable})
	case chance < 9:
		progress()
		var result messages.FetchResult
		if objects := []nip34.ObjectID{fetch.Wants[0].Object}; objects[0] != lost && s.take(fetch.Into, objects) == nil {
			result.Found = objects
		}
		s.After(s.upTo(30*time.Millisecond), func() { done(result) })
	default:
		done(messages.FetchResult{})
	}
}

func (s *surroundings) Refs(repository nip34.Repository) (nip34.Refs, bool, error) {
	defer s.lock()()
	return s.disk.Refs(repository)
}

func (s *surroundings) Objects(repository nip34.Repository, ids []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error) {
	s.linger()
	defer s.lock()()
	return s.disk.Objects(repository, ids)
}

func (s *surroundings) Reached(repository nip34.Repository, roots, commits []nip34.ObjectID) ([]nip34.ObjectID, error) {
	defer s.lock()()
	return s.disk.Reached(repository, roots, commits)
}

func (s *surroundings) Create(repository nip34.Repository) error {
	defer s.lock()()
	return s.disk.Create(repository)
}

func (s *surroundings) Copy(from, to nip34.Repository, ids []nip34.ObjectID) error {
	defer s.lock()()
	return s.disk.Copy(from, to, ids)
}

func (s *surroundings) SetRefs(repository nip34.Repository, refs nip34.Refs) error {
	s.linger()
	defer s.lock()()
	return s.disk.SetRefs(repository, refs)
}

// RefsAmong is Refs, but leaves out the refs of pull requests other than these.
func (s *surroundings) RefsAmong(repository nip34.Repository, pulls []wire.ID) (nip34.Refs, bool, error) {
	refs, exists, err := s.Refs(repository)
	if !exists {
		return refs, false, err
	}
	return refs.Among(pulls), true, nil
}

// SetRefsAmong is SetRefs, but leaves alone the refs of pull requests other than these.
func (s *surroundings) SetRefsAmong(repository nip34.Repository, refs nip34.Refs, pulls []wire.ID) error {
	shown, _, err := s.Refs(repository)
	if err != nil {
		return err
	}
	return s.SetRefs(repository, shown.ReplaceAmong(refs, pulls))
}

func (s *surroundings) Prune(repository nip34.Repository, keep []nip34.ObjectID) (bool, error) {
	defer s.lock()()
	return s.disk.Prune(repository, keep)
}

func (s *surroundings) Remove(repository nip34.Repository) error {
	defer s.lock()()
	return s.disk.Remove(repository)
}

func (s *surroundings) Replace(repository nip34.Repository, _ []nip34.ObjectID) error {
	return s.Create(repository)
}
