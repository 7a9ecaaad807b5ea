package housekeeping

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"graspd/actors/actortest"
	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

func repository(identifier nip34.Identifier) nip34.Repository {
	return nip34.Repository{Owner: actortest.Key("alice"), Identifier: identifier}
}

// disk notes each turn as "identifier@time since the start".
type disk struct {
	began   time.Time
	changed func(nip34.Repository)
	answer  func(ctx context.Context, identifier nip34.Identifier) (bare.Tended, error)

	mutex sync.Mutex
	turns []string
}

func (disk *disk) Watch(changed func(nip34.Repository)) { disk.changed = changed }

func (*disk) List() ([]nip34.Repository, error) { return []nip34.Repository{repository("listed")}, nil }

func (disk *disk) Tend(ctx context.Context, of nip34.Repository, now time.Time, _ func() ([]nip34.ObjectID, error)) (bare.Tended, error) {
	disk.mutex.Lock()
	disk.turns = append(disk.turns, fmt.Sprintf("%s@%s", of.Identifier, now.Sub(disk.began)))
	disk.mutex.Unlock()
	return disk.answer(ctx, of.Identifier)
}

func (disk *disk) expectWithin(t *testing.T, span time.Duration, turns ...string) {
	t.Helper()
	time.Sleep(span)
	synctest.Wait()
	disk.mutex.Lock()
	defer disk.mutex.Unlock()
	actortest.Equal(t, "turns", disk.turns, turns)
	disk.turns = nil
}

func storeOf(t *testing.T, write stored.Write) *storage.Store {
	t.Helper()
	events := storage.InMemory()
	if _, errs := events.Update([]stored.Write{write}); errs[0] != nil {
		t.Fatal(errs[0])
	}
	return events
}

func start(t *testing.T, answer func(context.Context, nip34.Identifier) (bare.Tended, error)) *disk {
	events := storeOf(t, func(txn stored.Txn) error {
		return txn.Put(stored.Record{Event: actortest.Event("alice", wire.KindAnnouncement, 0, "d|hosted"), Status: stored.Served, Hosted: true})
	})
	disk := &disk{began: time.Now(), answer: answer}
	t.Cleanup(Start(disk, events, func(nip34.Identifier) {}, time.Minute, slog.New(slog.DiscardHandler)))
	return disk
}

func TestAfterOneLookOnlyNeedBringsATurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		wantedAt := time.Now().Add(100 * time.Hour)
		disk := start(t, func(_ context.Context, identifier nip34.Identifier) (tended bare.Tended, _ error) {
			if identifier == "listed" && time.Now().Before(wantedAt) {
				tended.Next = wantedAt
			}
			return tended, nil
		})
		disk.expectWithin(t, time.Hour, "hosted@1m0s", "listed@1m0s")
		for range 5 {
			disk.changed(repository("hosted"))
			time.Sleep(time.Second)
		}
		disk.expectWithin(t, 1000*time.Hour, "hosted@1h1m0s", "listed@100h0m0s")
	})
}

func TestFailuresAreRetriedEverLessOften(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := start(t, func(_ context.Context, identifier nip34.Identifier) (bare.Tended, error) {
			return bare.Tended{}, map[nip34.Identifier]error{"listed": errors.New("damaged")}[identifier]
		})
		disk.expectWithin(t, 10*time.Minute, "hosted@1m0s", "listed@1m0s")
		disk.changed(repository("listed"))
		disk.expectWithin(t, 8*time.Hour, "listed@1h1m0s", "listed@3h1m0s", "listed@7h1m0s")
	})
}

// If stopping waited for the work to finish, the test's cleanup would deadlock.
func TestOneAtATimeAndStoppingInterruptsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := start(t, func(ctx context.Context, _ nip34.Identifier) (bare.Tended, error) {
			<-ctx.Done()
			return bare.Tended{}, ctx.Err()
		})
		disk.expectWithin(t, time.Hour, "hosted@1m0s")
	})
}

func TestEverythingStoredKeepsItsObjects(t *testing.T) {
	id := func(digit string) string { return strings.Repeat(digit, 40) }
	project := repository("project")
	state := func(author, digit string) *wire.Event {
		return actortest.Event(author, wire.KindState, 0, "d|project", "refs/heads/main|"+id(digit))
	}
	pull := func(digit string) *wire.Event {
		return actortest.Event("carol", wire.KindPullRequest, 0, "a|"+project.Address().String(), "c|"+id(digit))
	}
	keeper := &keeper{events: storeOf(t, func(txn stored.Txn) error {
		return errors.Join(
			txn.Put(stored.Record{Event: state("alice", "1"), Status: stored.Served}),
			txn.Put(stored.Record{Event: state("alice", "2"), Status: stored.Held}),
			txn.Put(stored.Record{Event: state("bob", "3"), Status: stored.Shelved}),
			txn.Put(stored.Record{Event: pull("4"), Status: stored.Served}),
			txn.Put(stored.Record{Event: pull("5"), Status: stored.Held}),
			txn.PutUpload(stored.Upload{Repository: project, Commit: nip34.ObjectID(id("6"))}),
			txn.PutFork(stored.Fork{Repository: project, Fork: nip34.Fork{Branch: nip34.DefaultHead, Tip: nip34.ObjectID(id("7"))}}),
		)
	})}
	named, err := keeper.named(project.Identifier)
	var digits string
	for _, object := range slices.Sorted(slices.Values(named)) {
		digits += string(object[:1])
	}
	if digits != "1234567" || err != nil {
		t.Errorf("got %s, %v", digits, err)
	}
}
