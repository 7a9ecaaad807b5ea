package feed

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

type tags = map[string]wire.Set[string]

var (
	issue   = actortest.Event("alice", 1621, 0, "a|repository")
	comment = actortest.Event("bob", 1111, 0, "a|repository", "e|issue")
)

func numberedID(number int) (id wire.ID) {
	binary.BigEndian.PutUint64(id[:], uint64(number))
	return id
}

func numberedValues(count int) wire.Set[string] {
	values := wire.Set[string]{}
	for i := range count {
		values[strconv.Itoa(i)] = struct{}{}
	}
	return values
}

// shape makes the filter of each number.
type shape func(number int) wire.Filter

// nearMisses share an index key with issue, and match neither it nor comment.
var nearMisses = map[string]shape{
	"until": func(i int) wire.Filter {
		return wire.Filter{Kinds: wire.SetOf(issue.Kind), Until: new(wire.Timestamp(i))}
	},
	"since": func(i int) wire.Filter {
		return wire.Filter{Kinds: wire.SetOf(issue.Kind), Since: issue.CreatedAt + 1 + wire.Timestamp(i)}
	},
	"kind": func(i int) wire.Filter {
		return wire.Filter{Tags: tags{"a": wire.SetOf("repository")}, Kinds: wire.SetOf(wire.Kind(2000 + i%1000))}
	},
	"author": func(i int) wire.Filter {
		return wire.Filter{Tags: tags{"a": wire.SetOf("repository")}, Authors: wire.SetOf(wire.PubKey(numberedID(i)))}
	},
	"tag": func(i int) wire.Filter {
		return wire.Filter{Tags: tags{"a": wire.SetOf("repository"), "t": wire.SetOf(strconv.Itoa(i))}}
	},
	"id": func(int) wire.Filter {
		return wire.Filter{IDs: wire.SetOf(issue.ID), Kinds: wire.SetOf[wire.Kind](2000)}
	},
	"crossed": crossed,
	"crossed-and-until": func(i int) wire.Filter {
		filter := crossed(i)
		filter.Until = new(wire.Timestamp(i))
		return filter
	},
}

// withoutShortList have no list that is cheap to index, and match neither issue nor comment.
var withoutShortList = map[string]shape{
	"long-list":   func(int) wire.Filter { return wire.Filter{Tags: tags{"t": numberedValues(20)}} },
	"since-alone": func(i int) wire.Filter { return wire.Filter{Since: issue.CreatedAt + 1 + wire.Timestamp(i)} },
	"until-alone": func(i int) wire.Filter { return wire.Filter{Until: new(wire.Timestamp(i))} },
	"many-tags": func(int) wire.Filter {
		filter := wire.Filter{Tags: tags{}}
		for name := range numberedValues(20) {
			filter.Tags[name] = wire.SetOf("value")
		}
		return filter
	},
}

// crossed has one condition that issue passes, and one that comment does.
func crossed(int) wire.Filter {
	return wire.Filter{Kinds: wire.SetOf(issue.Kind), Tags: tags{"e": wire.SetOf("issue")}}
}

func stranger(number int) messages.Address {
	return messages.Address{Role: messages.RoleClient, Key: strconv.Itoa(number)}
}

// follows spreads filters over subscriptions and clients as full as they may be.
func follows(filters int, filterOf shape) (all []messages.Follow) {
	for i := range filters {
		if i%limits.Filters == 0 {
			all = append(all, messages.Follow{Client: stranger(len(all) / limits.Subscriptions), Watch: messages.Watch(len(all))})
		}
		last := &all[len(all)-1]
		last.Filters = append(last.Filters, filterOf(i))
	}
	return all
}

func matcherWith(all ...messages.Follow) *matcher {
	m := newMatcher()
	for _, follow := range all {
		m.add(follow)
	}
	return m
}

// warm matches enough events for every filter to have found its place.
func (m *matcher) warm() outcome {
	return m.match(slices.Repeat([]*wire.Event{issue, comment}, 4*limits.WastedTestsPerFilter))
}

func (m *matcher) filtersMet(event *wire.Event) (count int) {
	m.serial++
	m.index.each(event, m.serial, func(*filterRef) { count++ })
	return count
}

func TestFiltersThatKeepFailingAreNoLongerMet(t *testing.T) {
	for name, filterOf := range nearMisses {
		if name == "crossed" {
			continue
		}
		m := matcherWith(follows(2*limits.FreeFilterTests, filterOf)...)
		actortest.Equal(t, name+": met at first", m.filtersMet(issue)+m.filtersMet(comment) >= 2*limits.FreeFilterTests, true)
		actortest.Equal(t, name+": delivered or dropped", m.warm(), outcome{})
		actortest.Equal(t, name+": met later", m.filtersMet(issue)+m.filtersMet(comment), 0)

		m.removeAll(stranger(0))
		x := &m.index
		left := len(x.byID) + len(x.byTag) + len(x.byAuthor) + len(x.byKind) + len(x.rest) + len(x.bySince) + len(x.byUntil)
		actortest.Equal(t, name+": left behind", left+len(m.followers), 0)
	}
}

func TestOnlyAClientThatWastesManyTestsLosesItsSubscriptions(t *testing.T) {
	modest := follows(limits.WastedTestsPerEvent, crossed)[0]
	modest.Client = stranger(-1)
	ctx := actortest.New(New(), messages.Feed)
	ctx.Tell(modest)
	for _, follow := range follows(4*limits.FreeFilterTests, crossed) {
		ctx.Tell(follow)
	}
	ctx.Tell(messages.Broadcast{Events: slices.Repeat([]*wire.Event{issue, comment}, 4*limits.WastedTestsPerFilter)})
	actortest.Equal(t, "sent", ctx.Take(), []messages.Letter{{To: stranger(0), Message: messages.Interrupted{Wasteful: true}}})
	actortest.Equal(t, "followers", slices.Collect(maps.Keys(ctx.Actor.(*Actor).matcher.followers)), []messages.Address{modest.Client})
}

func TestWasteIsForgivenWhileItIsSmallOrWidelyShared(t *testing.T) {
	actortest.Equal(t, "one client", matcherWith(follows(limits.FreeFilterTests, crossed)...).warm(), outcome{})

	crowd := newMatcher()
	for i := range 4 * limits.FreeFilterTests / limits.WastedTestsPerEvent {
		follow := follows(limits.WastedTestsPerEvent, crossed)[0]
		follow.Client = stranger(i)
		crowd.add(follow)
	}
	actortest.Equal(t, "many clients", crowd.warm(), outcome{})
}

func TestABucketIsCompactedOnlyAsItHalves(t *testing.T) {
	const filters = 1 << 12
	m := newMatcher()
	for watch := range messages.Watch(filters) {
		m.add(messages.Follow{Client: stranger(0), Watch: watch, Filters: []wire.Filter{{Kinds: wire.SetOf(issue.Kind)}}})
	}
	shared, rewritten := m.index.byKind[issue.Kind], 0
	for watch := range messages.Watch(filters - 1) {
		before := len(shared.refs)
		m.remove(stranger(0), watch)
		if len(shared.refs) != before {
			rewritten += before
		}
	}
	actortest.Equal(t, "entries rewritten in all are under twice those added", rewritten < 2*filters, true)
	actortest.Equal(t, "entries left", len(shared.refs), 1)
}

func TestALongListIsNotIndexedForASubscriptionThatSoonEnds(t *testing.T) {
	m := matcherWith(messages.Follow{Filters: []wire.Filter{{Tags: tags{"t": numberedValues(limits.FilterValues)}}}})
	actortest.Equal(t, "keys", len(m.index.byTag), 0)
}

func TestAnEventMeetsFewOfManyNewFiltersThatItFails(t *testing.T) {
	for name, filterOf := range withoutShortList {
		all := follows(2*limits.FreeFilterTests, filterOf)
		m := matcherWith(all...)
		for _, resent := range all {
			m.remove(resent.Client, resent.Watch)
			m.add(resent)
		}
		actortest.Equal(t, name+": at most 20 are met", m.filtersMet(issue) <= 20, true)
		actortest.Equal(t, name+": delivered or dropped", m.warm(), outcome{})
		actortest.Equal(t, name+": met later", m.filtersMet(issue), 0)
	}
}

func TestLongListsAreNotChargedWhileTheyWaitToBeIndexed(t *testing.T) {
	const lists = 4 * limits.WastedTestsPerEvent
	m := matcherWith(follows(lists, func(int) wire.Filter {
		return wire.Filter{Tags: tags{"t": numberedValues(limits.FilterValues / lists)}}
	})...)
	// The crowd's waste is more than is free, so every test that can be charged is.
	for i := range 2 * limits.FreeFilterTests / limits.WastedTestsPerEvent {
		follow := follows(limits.WastedTestsPerEvent, crossed)[0]
		follow.Client = stranger(1 + i)
		m.add(follow)
	}
	actortest.Equal(t, "delivered or dropped", m.warm(), outcome{})
}

func atSizes(b *testing.B, name string, smallest int, run func(b *testing.B, size int)) {
	for _, size := range []int{smallest, 10 * smallest, 100 * smallest} {
		b.Run(fmt.Sprintf("%s/size=%d", name, size), func(b *testing.B) { run(b, size) })
	}
}

func BenchmarkGrowthDroppedFilters(b *testing.B) {
	shapes := map[string]shape{
		"empty":  func(int) wire.Filter { return wire.Filter{} },
		"kind":   func(int) wire.Filter { return wire.Filter{Kinds: wire.SetOf(issue.Kind)} },
		"author": func(int) wire.Filter { return wire.Filter{Authors: wire.SetOf(issue.Author)} },
		"tags":   func(int) wire.Filter { return wire.Filter{Tags: tags{"t": numberedValues(10)}} },
		"ids":    func(i int) wire.Filter { return wire.Filter{IDs: wire.SetOf(numberedID(i))} },
	}
	for _, name := range slices.Sorted(maps.Keys(shapes)) {
		atSizes(b, name, 570, func(b *testing.B, size int) {
			all := follows(size, shapes[name])
			var adding, dropping time.Duration
			for b.Loop() {
				began := time.Now()
				m := matcherWith(all...)
				adding += time.Since(began)
				began = time.Now()
				for _, follow := range all {
					m.remove(follow.Client, follow.Watch)
				}
				dropping += time.Since(began)
			}
			b.ReportMetric(float64(dropping.Nanoseconds())/float64(b.N*size), "ns/filter")
			b.ReportMetric(float64(dropping)/float64(adding), "drop/add")
		})
	}
}

func BenchmarkGrowthFailingFilters(b *testing.B) {
	shapes := maps.Clone(nearMisses)
	maps.Copy(shapes, withoutShortList)
	for _, name := range slices.Sorted(maps.Keys(shapes)) {
		atSizes(b, name, 570, func(b *testing.B, size int) {
			m := matcherWith(follows(size, shapes[name])...)
			m.warm()
			for b.Loop() {
				m.match([]*wire.Event{issue, comment})
			}
		})
	}
}

func BenchmarkGrowthFilterValues(b *testing.B) {
	atSizes(b, "follow", limits.FilterValues/100, func(b *testing.B, size int) {
		m, follow := newMatcher(), messages.Follow{Filters: []wire.Filter{{Tags: tags{"t": numberedValues(size)}}}}
		for b.Loop() {
			m.add(follow)
			m.remove(follow.Client, follow.Watch)
		}
	})
}

// An event's tags must add to the filters that it meets, and not multiply them.
func BenchmarkGrowthEventTags(b *testing.B) {
	atSizes(b, "repeated", limits.IndexedTags/100, func(b *testing.B, size int) {
		event := *issue
		event.Tags = append(slices.Repeat(issue.Tags, size-1), nostr.Tag{"t", "last"})
		m := newMatcher()
		for i := range 5000 {
			filter := wire.Filter{Tags: tags{"a": wire.SetOf("repository"), "t": wire.SetOf("last")}}
			m.add(messages.Follow{Client: stranger(i), Filters: []wire.Filter{filter}})
		}
		for b.Loop() {
			m.match([]*wire.Event{&event})
		}
	})
}
