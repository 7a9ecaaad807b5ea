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
	"graspd/sim/gitmodel"
	"graspd/sim/recording"
	"graspd/storage"
)

// surroundings are those of a node whose actors race on goroutines, as in
// production, and whose timers and disk are late. They need a synctest bubble.
type surroundings struct {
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

func (s *surroundings) Now() time.Time { return time.Now().Add(time.Duration(s.ticks.Add(1))) }

func (s *surroundings) After(delay time.Duration, wake func()) func() {
	timer := time.AfterFunc(delay+s.upTo(20*time.Millisecond), wake)
	return func() { timer.Stop() }
}

func (s *surroundings) slowly(work func()) {
	go func() {
		time.Sleep(s.upTo(10 * time.Microsecond))
		work()
	}()
}

// sometimes is the span one time in eight, and otherwise zero.
func (s *surroundings) sometimes(span time.Duration) time.Duration {
	if s.upTo(8) == 7 {
		return span
	}
	return 0
}

func (s *surroundings) linger() { time.Sleep(s.upTo(40 * time.Millisecond)) }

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
	running = node.Start(settings, node.World{Clock: s, Events: slowStore{s.store, s.linger}, Git: s, Fetcher: s, Go: s.slowly, Log: log, Watch: recorder.Watch})
	unsettled, err := s.store.Unsettled()
	if err != nil {
		t.Fatal(err)
	}
	running.Resume(unsettled)
	return running, func() {
		running.Stop()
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
	cancelled := make(chan struct{})
	go func() {
		select {
		case <-cancelled:
			done(messages.FetchResult{Failure: messages.FetchAborted})
			return
		case <-time.After(s.upTo(300*time.Millisecond) + s.sometimes(6*time.Second)):
		}
		var result messages.FetchResult
		switch chance := s.upTo(12); {
		case chance == 0:
			result = messages.FetchResult{Failure: messages.FetchThrottled, RetryAfter: 3 * time.Second}
		case chance < 6:
			result.Failure = messages.FetchUnreachable
		case chance < 9:
			progress()
			if objects := []nip34.ObjectID{fetch.Wants[0].Object}; s.take(fetch.Into, objects) == nil {
				result.Found = objects
			}
			time.Sleep(s.upTo(50 * time.Millisecond))
		}
		done(result)
	}()
	return sync.OnceFunc(func() { close(cancelled) })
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

func (s *surroundings) Prune(repository nip34.Repository, keep []nip34.ObjectID) (bool, error) {
	defer s.lock()()
	return s.disk.Prune(repository, keep)
}

func (s *surroundings) Remove(repository nip34.Repository) error {
	defer s.lock()()
	return s.disk.Remove(repository)
}
