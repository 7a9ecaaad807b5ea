package publish

import (
	"context"
	"fmt"
	"slices"
	"time"

	"graspd/boot/relayclient"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// A node is one destination, and what is known of it.
type node struct {
	site   nip34.Site
	client *relayclient.Client
	// secret signs in, but only to a node that demands it. One that does so for reading is private.
	secret  wire.Secret
	private bool
	// served is the user's own announcement and state, as found at the start.
	served map[wire.Kind]*wire.Event
	// ruling is the newest served state of any maintainer, or nil.
	ruling *wire.Event
	// mustPass is a stamp that an event of each kind has to exceed to count here.
	mustPass map[wire.Kind]wire.Timestamp
	// accepted is what the node took in this run.
	accepted wire.Set[wire.ID]
	// announced is its answer to the announcement, if it took that.
	announced wire.Verdict
	// failure ends the node's part in the run.
	failure error
}

// patiently bounds one exchange with a node's relay.
func patiently(ctx context.Context) (context.Context, context.CancelFunc) {
	const patience = 20 * time.Second
	return context.WithTimeoutCause(ctx, patience, fmt.Errorf("no answer in %s", patience))
}

// connect opens the websocket and reads what the node serves of the repository.
func (node *node) connect(ctx context.Context, repository nip34.Repository) (err error) {
	ctx, cancel := patiently(ctx)
	defer cancel()
	if node.client, err = relayclient.Dial(ctx, node.site.RelayURL()); err != nil {
		return err
	}
	node.served, node.mustPass = map[wire.Kind]*wire.Event{}, map[wire.Kind]wire.Timestamp{}
	node.accepted = wire.SetOf[wire.ID]()
	announcements, err := node.announcements(ctx, repository)
	if node.private = demandsSignIn(err); node.private {
		if err = node.signIn(ctx); err == nil {
			announcements, err = node.announcements(ctx, repository)
		}
	}
	if err != nil {
		return err
	}
	if own := announcements[repository.Owner]; own != nil {
		node.served[wire.KindAnnouncement] = own.Event
	}
	maintainers := append(announcements.Maintainers(repository.Owner), repository.Owner)
	states, err := node.query(ctx, wire.KindState, repository.Identifier, maintainers)
	if node.ruling = newest(states); node.ruling != nil && node.ruling.Author != repository.Owner {
		node.mustPass[wire.KindState] = node.ruling.CreatedAt
	}
	node.served[wire.KindState] = newest(slices.DeleteFunc(states, func(state *wire.Event) bool {
		return state.Author != repository.Owner
	}))
	if err != nil {
		return err
	}
	return node.noteDeletions(ctx, repository)
}

// noteDeletions finds the user's deletions by address, which block every version up to their own stamp.
func (node *node) noteDeletions(ctx context.Context, repository nip34.Repository) error {
	for _, kind := range []wire.Kind{wire.KindAnnouncement, wire.KindState} {
		address := wire.Address{Kind: kind, Author: repository.Owner, D: string(repository.Identifier)}
		deletions, err := node.client.Query(ctx, wire.Filter{
			Kinds: wire.SetOf(wire.KindDeletion), Authors: wire.SetOf(repository.Owner),
			Tags: map[string]wire.Set[string]{"a": wire.SetOf(address.String())},
		})
		if err != nil {
			return err
		}
		if latest := newest(deletions); latest != nil {
			node.mustPass[kind] = max(node.mustPass[kind], latest.CreatedAt)
		}
	}
	return nil
}

// announcements follows who lists whom, from the owner outwards. Asking by
// identifier alone would bring in every stranger who chose the same one.
func (node *node) announcements(ctx context.Context, repository nip34.Repository) (nip34.Announcements, error) {
	found, asked := nip34.Announcements{}, wire.SetOf(repository.Owner)
	for authors := []wire.PubKey{repository.Owner}; len(authors) > 0; {
		events, err := node.query(ctx, wire.KindAnnouncement, repository.Identifier, authors)
		if err != nil {
			return nil, err
		}
		authors = nil
		slices.SortFunc(events, (*wire.Event).Compare) // so that an author's newest is the one kept
		for _, event := range events {
			announcement, err := nip34.ParseAnnouncement(event)
			if err != nil {
				return nil, err
			}
			found[event.Author] = announcement
			for _, text := range slices.Concat(event.Tags...) {
				if key, err := wire.ParsePubKey(text); err == nil && !asked.Allows(key) && announcement.Lists(key) {
					asked[key], authors = struct{}{}, append(authors, key)
				}
			}
		}
	}
	return found, nil
}

func (node *node) query(ctx context.Context, kind wire.Kind, identifier nip34.Identifier, authors []wire.PubKey) ([]*wire.Event, error) {
	events, err := node.client.Query(ctx, wire.Filter{
		Kinds: wire.SetOf(kind), Authors: wire.SetOf(authors...),
		Tags: map[string]wire.Set[string]{"d": wire.SetOf(string(identifier))},
	})
	// A filter matches any "d" tag, but only the first names the repository.
	return slices.DeleteFunc(events, func(event *wire.Event) bool { return event.Value("d") != string(identifier) }), err
}

func (node *node) publish(ctx context.Context, event *wire.Event) (wire.Verdict, error) {
	ctx, cancel := patiently(ctx)
	defer cancel()
	verdict, err := node.client.Publish(ctx, event)
	// Even a public node takes a protected event (NIP-70) only from its author.
	if err != nil || verdict.Prefix != wire.AuthRequired {
		return verdict, err
	}
	if err := node.signIn(ctx); err != nil {
		return verdict, err
	}
	return node.client.Publish(ctx, event)
}

// awaitServed subscribes rather than queries, because other GRASP servers
// release events a moment after the push.
func (node *node) awaitServed(ctx context.Context) error {
	const subscription = "served"
	ctx, cancel := patiently(ctx)
	defer cancel()
	err := node.client.Subscribe(ctx, subscription, wire.Filter{IDs: node.accepted})
	for err == nil && len(node.accepted) > 0 {
		var event *wire.Event
		if event, err = node.client.NextEvent(ctx, subscription); event != nil {
			delete(node.accepted, event.ID)
		}
	}
	if err != nil {
		return fmt.Errorf("it took the push but does not serve the events: %w", err)
	}
	return nil
}

func (node *node) close() {
	if node.client != nil {
		_ = node.client.Close() // everything that matters has been answered
	}
}

// newest passes over nil events, and returns nil if there is nothing else.
func newest(events []*wire.Event) (winner *wire.Event) {
	for _, event := range events {
		if event != nil && (winner == nil || event.NewerThan(winner)) {
			winner = event
		}
	}
	return winner
}
