package feed

import (
	"cmp"
	"slices"

	"graspd/messages"
	"graspd/messages/wire"
)

// index files each filter under the values of its most selective field, so
// that an event meets only the filters it could match.
type index struct {
	clients  map[messages.Address]map[messages.Watch]*subscription
	byID     shelf[wire.ID]
	byTag    shelf[tag]
	byAuthor shelf[wire.PubKey]
	byKind   shelf[wire.Kind]
	// rest has one key, for the filters that list nothing.
	rest shelf[struct{}]
	// serial numbers the events matched so far.
	serial uint64
	// broadcasts counts the calls of match.
	broadcasts uint64
}

type subscription struct {
	messages.Follow
	// matched is the serial of its last event, so that two filters deliver it once.
	matched uint64
	// post is shared by the client's subscriptions.
	post *post
}

// post is where a client's delivery is, while a broadcast is being matched.
type post struct {
	broadcast uint64
	at        int
}

type tag struct{ name, value string }

// card is one filter of one subscription.
type card struct {
	subscription *subscription
	// filter may leave out the condition that the card is filed under.
	filter *wire.Filter
}

// shelf keeps cards in the order they were filed, which fixes the order of deliveries.
type shelf[K comparable] map[K][]card

type delivery struct {
	client  messages.Address
	matches []messages.Match
}

func newIndex() *index {
	return &index{
		clients: map[messages.Address]map[messages.Watch]*subscription{},
		byID:    shelf[wire.ID]{}, byTag: shelf[tag]{}, byAuthor: shelf[wire.PubKey]{}, byKind: shelf[wire.Kind]{},
		rest: shelf[struct{}]{},
	}
}

func (x *index) add(follow messages.Follow) {
	added := &subscription{Follow: follow, post: new(post)}
	for _, sibling := range x.clients[follow.Client] {
		added.post = sibling.post
		break
	}
	if x.clients[follow.Client] == nil {
		x.clients[follow.Client] = map[messages.Watch]*subscription{}
	}
	x.clients[follow.Client][follow.Watch] = added
	x.refile(added, func(cards []card, filed card) []card { return append(cards, filed) })
}

func (x *index) remove(client messages.Address, watch messages.Watch) {
	removed := x.clients[client][watch]
	if removed == nil {
		return
	}
	if delete(x.clients[client], watch); len(x.clients[client]) == 0 {
		delete(x.clients, client)
	}
	x.refile(removed, func(cards []card, filed card) []card {
		return slices.DeleteFunc(cards, func(other card) bool { return other.subscription == removed })
	})
}

type edit func(cards []card, filed card) []card

// refile applies an edit at every place where the subscription's filters belong.
func (x *index) refile(owner *subscription, change edit) {
	for i := range owner.Filters {
		filed := card{subscription: owner, filter: &owner.Filters[i]}
		switch filter := filed.filter; {
		case filter.IDs != nil:
			x.byID.editEach(filter.IDs, filed, change)
		case len(filter.Tags) > 0:
			name := narrowestTag(filter)
			if len(filter.Tags) == 1 {
				rest := *filter
				rest.Tags, filed.filter = nil, &rest
			}
			for value := range filter.Tags[name] {
				x.byTag.edit(tag{name, value}, filed, change)
			}
		case filter.Authors != nil:
			x.byAuthor.editEach(filter.Authors, filed, change)
		case filter.Kinds != nil:
			x.byKind.editEach(filter.Kinds, filed, change)
		default:
			x.rest.edit(struct{}{}, filed, change)
		}
	}
}

func narrowestTag(filter *wire.Filter) string {
	names := make([]string, 0, len(filter.Tags))
	for name := range filter.Tags {
		names = append(names, name)
	}
	return slices.MinFunc(names, func(a, b string) int {
		return cmp.Or(cmp.Compare(len(filter.Tags[a]), len(filter.Tags[b])), cmp.Compare(a, b))
	})
}

func (s shelf[K]) editEach(keys wire.Set[K], filed card, change edit) {
	for key := range keys {
		s.edit(key, filed, change)
	}
}

func (s shelf[K]) edit(key K, filed card, change edit) {
	if s[key] = change(s[key], filed); len(s[key]) == 0 {
		delete(s, key)
	}
}

// match returns one delivery for each client that has a match, with its events in order.
func (x *index) match(events []*wire.Event) (deliveries []delivery) {
	const usualMatches = 32
	x.broadcasts++
	for i, event := range events {
		x.serial++
		offer := func(cards []card) {
			for _, candidate := range cards {
				owner := candidate.subscription
				if owner.matched == x.serial || !candidate.filter.Matches(event) {
					continue
				}
				owner.matched = x.serial
				if owner.post.broadcast != x.broadcasts {
					*owner.post = post{broadcast: x.broadcasts, at: len(deliveries)}
					room := make([]messages.Match, 0, min(len(events)-i, usualMatches))
					deliveries = append(deliveries, delivery{client: owner.Client, matches: room})
				}
				at := owner.post.at
				deliveries[at].matches = append(deliveries[at].matches, messages.Match{Watch: owner.Watch, Event: event})
			}
		}
		offer(x.byID[event.ID])
		for _, values := range event.Tags {
			if len(values) > 1 {
				offer(x.byTag[tag{values[0], values[1]}])
			}
		}
		offer(x.byAuthor[event.Author])
		offer(x.byKind[event.Kind])
		offer(x.rest[struct{}{}])
	}
	return deliveries
}
