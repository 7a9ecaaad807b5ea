// Package quota applies the policy's byte quotas to objects on their way in,
// and pauses writes while the disk is short. It must never remove anything,
// keep a figure that a restart could leave wrong, or hold up a read.
package quota

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Disk is the part of bare.Store that quotas use.
type Disk interface {
	Count(ctx context.Context) error
	Usage(owner wire.PubKey) (ownerBytes, totalBytes int64)
}

// Events is the part of storage.Store that quotas use.
type Events interface {
	Policy() (*policy.Policy, error)
	View(read func(stored.Reader) error) error
	Unsettled() ([]nip34.Identifier, error)
}

// Node is what a Warden works with.
type Node struct {
	Disk   Disk
	Events Events
	Amend  func(ctx context.Context, amendments ...policy.Amendment) error
	// FreeBytes reads the room left on the node's fullest disk.
	FreeBytes func() (int64, error)
	Log       *slog.Logger
}

// Warden is the bare.Warden that follows the policy.
type Warden struct {
	node Node
	// changed has a value while a change of policy is yet to be looked at.
	changed chan struct{}
	stop    func()

	// counted is closed once every repository has been measured.
	counted chan struct{}
	// reviewing lets one review of the uploads run at a time.
	reviewing sync.Mutex
	recalled  atomic.Bool

	mutex sync.Mutex
	// open are the arrivals under way. The requests and fetches that the node takes at once bound them.
	open    map[*allowance]struct{}
	uploads uploads
}

// Start returns once writes are paused or not, as the disk now calls for. The context covers only that.
func Start(ctx context.Context, node Node) (*Warden, error) {
	warden := &Warden{
		node: node, changed: make(chan struct{}, 1), counted: make(chan struct{}),
		open: map[*allowance]struct{}{}, uploads: newUploads(),
	}
	if err := warden.keepFloor(ctx); err != nil {
		return nil, fmt.Errorf("check the free disk space: %w", err)
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { warden.count(ctx) })
	running.Go(func() { warden.watch(ctx) })
	running.Go(func() { warden.reviewRegularly(ctx) })
	warden.stop = func() {
		cancel()
		running.Wait()
	}
	return warden, nil
}

// Stop ends the watch on the disk.
func (warden *Warden) Stop() { warden.stop() }

// PolicyChanged does not block.
func (warden *Warden) PolicyChanged() {
	select {
	case warden.changed <- struct{}{}:
	default:
	}
}

// count carries on with a partial figure if it must: one unreadable folder should not stop every push.
func (warden *Warden) count(ctx context.Context) {
	defer close(warden.counted)
	if err := warden.node.Disk.Count(ctx); err != nil && ctx.Err() == nil {
		warden.node.Log.Error("could not measure the repositories, so byte quotas count only those that change", "error", err)
	}
}

// Admit implements bare.Warden.
func (warden *Warden) Admit(ctx context.Context, arrival bare.Arrival) (context.Context, bare.Allowance, error) {
	allowance := &allowance{warden: warden, Arrival: arrival}
	allowance.ctx, allowance.cancel = context.WithCancelCause(ctx)
	warden.mutex.Lock()
	warden.open[allowance] = struct{}{}
	warden.mutex.Unlock()
	if err := allowance.Grow(0); err != nil {
		allowance.End(0)
		return nil, nil, err
	}
	return allowance.ctx, allowance, nil
}

func (warden *Warden) dossier(identifier nip34.Identifier) (dossier stored.Dossier, err error) {
	err = warden.node.Events.View(func(reader stored.Reader) (err error) {
		dossier, err = reader.Dossier(identifier)
		return err
	})
	return dossier, err
}
