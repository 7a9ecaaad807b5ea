// Package housekeeping decides when each repository is tended, and when the
// event store's space is reclaimed. It does one thing at a time, and after its
// first look must never visit a repository that has neither changed nor asked for it.
package housekeeping

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

const (
	// retry is the pause after a failure. It doubles up to lastRetry.
	retry     = time.Hour
	lastRetry = 7 * 24 * time.Hour
	// reclaiming is the time between two looks at the event store, which cost nothing if it has no dead space.
	reclaiming = 24 * time.Hour
)

// Disk is the part of bare.Store that housekeeping uses.
type Disk interface {
	Watch(changed func(nip34.Repository))
	List() ([]nip34.Repository, error)
	Tend(ctx context.Context, repository nip34.Repository, now time.Time, named func() ([]nip34.ObjectID, error)) (bare.Tended, error)
}

// Events is the part of storage.Store that housekeeping uses.
type Events interface {
	View(read func(stored.Reader) error) error
	Reclaim(ctx context.Context) (files int, err error)
}

type keeper struct {
	disk   Disk
	events Events
	// settle has an identifier's actor take a step, and does not block.
	settle func(nip34.Identifier)
	log    *slog.Logger
	// settling lets a start, or a burst of pushes, pass first. It is also the least time between two rounds.
	settling time.Duration
	// setbacks has the repositories whose last turn failed. Changes do not bring their next one forward.
	setbacks map[nip34.Repository]setback

	mutex sync.Mutex
	dueAt map[nip34.Repository]time.Time
	news  chan struct{}
}

type setback struct {
	pause time.Duration
	until time.Time
}

// Start begins housekeeping. Stop ends whatever is under way, without waiting for it to finish.
func Start(disk Disk, events Events, settle func(nip34.Identifier), settling time.Duration, log *slog.Logger) (stop func()) {
	keeper := &keeper{
		disk: disk, events: events, settle: settle, log: log, settling: settling,
		setbacks: map[nip34.Repository]setback{}, dueAt: map[nip34.Repository]time.Time{}, news: make(chan struct{}, 1),
	}
	disk.Watch(func(repository nip34.Repository) { keeper.schedule(repository, time.Now().Add(settling)) })
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { keeper.run(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

func (keeper *keeper) run(ctx context.Context) {
	if !sleep(ctx, keeper.settling, nil) {
		return
	}
	keeper.scheduleAll()
	for reclaimAt := time.Now(); ; {
		for _, repository := range keeper.takeDue(time.Now()) {
			if ctx.Err() == nil {
				keeper.tend(ctx, repository)
			}
		}
		if !time.Now().Before(reclaimAt) {
			keeper.reclaim(ctx)
			reclaimAt = time.Now().Add(reclaiming)
		}
		if !sleep(ctx, keeper.settling, nil) || !sleep(ctx, time.Until(keeper.firstDue(reclaimAt)), keeper.news) {
			return
		}
	}
}

// sleep reports false if the context ended.
func sleep(ctx context.Context, pause time.Duration, wake <-chan struct{}) bool {
	select {
	case <-time.After(pause):
	case <-wake:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// scheduleAll gives each repository one look. What it needs shows on disk, so nothing is kept from the last run.
func (keeper *keeper) scheduleAll() {
	now := time.Now()
	repositories, listErr := keeper.disk.List()
	for _, repository := range repositories {
		keeper.schedule(repository, now)
	}
	err := keeper.events.View(func(reader stored.Reader) error {
		return reader.Hosted(func(record stored.Record) error {
			keeper.schedule(nip34.RepositoryOf(record.Event), now)
			return nil
		})
	})
	if err = errors.Join(listErr, err); err != nil {
		keeper.log.Warn("could not list every repository for housekeeping", "error", err)
	}
}

func (keeper *keeper) schedule(repository nip34.Repository, at time.Time) {
	keeper.mutex.Lock()
	defer keeper.mutex.Unlock()
	if earlier, scheduled := keeper.dueAt[repository]; scheduled && !at.Before(earlier) {
		return
	}
	keeper.dueAt[repository] = at
	select {
	case keeper.news <- struct{}{}:
	default:
	}
}

func (keeper *keeper) takeDue(now time.Time) (due []nip34.Repository) {
	keeper.mutex.Lock()
	defer keeper.mutex.Unlock()
	for repository, at := range keeper.dueAt {
		if !now.Before(at) {
			due = append(due, repository)
			delete(keeper.dueAt, repository)
		}
	}
	slices.SortFunc(due, nip34.Repository.Compare)
	return due
}

func (keeper *keeper) firstDue(latest time.Time) time.Time {
	keeper.mutex.Lock()
	defer keeper.mutex.Unlock()
	for _, at := range keeper.dueAt {
		if at.Before(latest) {
			latest = at
		}
	}
	return latest
}
