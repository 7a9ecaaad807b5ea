// Package verify has a linked node prove its latest revision, and looks for all
// of it in this node's store and repositories. It must never take the replica
// actor's word for what is held, nor call complete what it could not check.
package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"graspd/boot/caller"
	"graspd/boot/report"
	"graspd/gitproto/bare"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

// Reporter says how links stand, and what became of an event.
type Reporter interface {
	Links() (report.Links, error)
	Why(ctx context.Context, subject string) (report.Why, error)
}

// Node is the running node that verifies. Every field is required.
type Node struct {
	Peers    []linked.Peer
	Events   *storage.Store
	Disk     *bare.Store
	Actors   caller.Post
	Reporter Reporter
}

// Verify fails only if this node does. What is the peer's doing is in the report.
func (node Node) Verify(ctx context.Context, name linked.Name) (report.Verification, error) {
	if _, err := linked.Find(node.Peers, name); err != nil {
		return report.Verification{}, err
	}
	run, err := node.attempt(ctx, name)
	found := report.Verification{Missing: []report.Lack{}}
	if fault, unproved := errors.AsType[linkwire.Fault](err); unproved {
		found.Problem = fault.Error()
	} else if err != nil {
		return report.Verification{}, err
	}
	links, err := node.Reporter.Links()
	if err != nil {
		return report.Verification{}, err
	}
	found.At = links.At
	found.Link = links.Peers[slices.IndexFunc(links.Peers, func(link report.Link) bool { return link.Name == name })]
	if found.Problem != "" {
		return found, nil
	}
	found.Revision, found.Repositories = report.RevisionOf(run.revision), len(run.claims)
	found.MissingCount = run.absentCount + len(run.flaws)
	if found.Complete = found.MissingCount == 0; found.Complete {
		return found, nil
	}
	if found.Missing, err = run.explain(ctx, found.Link); err != nil {
		return report.Verification{}, err
	}
	// A recheck forgets the proofs so far, so a script that polls would keep a long copy from ever ending.
	if found.Link.Proved >= 1 {
		node.Actors.Send(messages.Replica, messages.Recheck{Peer: name})
	}
	return found, nil
}

// attempt begins again if the peer has forgotten the root, or the channel was being replaced.
func (node Node) attempt(ctx context.Context, name linked.Name) (*run, error) {
	const attempts = 4
	for attempt := 1; ; attempt++ {
		run := &run{Node: node, peer: name, claims: claims{}, flaws: map[wire.ID]report.Lack{}}
		err := run.check(ctx)
		if fault, _ := errors.AsType[linkwire.Fault](err); attempt == attempts || (fault.Code != linkwire.UnknownRoot && fault.Code != linkwire.Unreachable) {
			return run, err
		}
		if err := pause(ctx); err != nil {
			return nil, err
		}
	}
}

// run is the check of one revision.
type run struct {
	Node
	peer     linked.Name
	revision stored.SignedRevision

	// absent are the first of the events that are not served here.
	absent      []wire.ID
	absentCount int
	// located are the served events that name repositories or objects.
	located []wire.ID
	claims  claims
	// flaws are the served events whose objects are not all here.
	flaws map[wire.ID]report.Lack
}

func (run *run) check(ctx context.Context) error {
	if err := run.prove(ctx, run.lookUp); err != nil {
		return err
	}
	if err := run.place(ctx); err != nil {
		return err
	}
	return run.inspect(ctx)
}

func (run *run) lookUp(ids []wire.ID) error {
	return run.Events.View(func(reader stored.Reader) error {
		for _, id := range ids {
			switch record, err := reader.Get(id); {
			case err != nil:
				return fmt.Errorf("read the event %s: %w", id, err)
			case record.Status != stored.Served:
				if run.absentCount++; len(run.absent) < limits.ReportedLacks {
					run.absent = append(run.absent, id)
				}
			case record.Event.Kind == wire.KindAnnouncement, record.Event.Kind == wire.KindState, record.Event.Kind.PullRequest():
				run.located = append(run.located, id)
			}
		}
		return nil
	})
}

func pause(ctx context.Context) error {
	select {
	case <-time.After(200 * time.Millisecond):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
