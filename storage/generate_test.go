package storage

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Few values, so that events share them, and those on the edges.
var (
	someAuthors     = []wire.PubKey{alice, bob, {}, {0xff, 0xff}}
	someKinds       = []wire.Kind{0, 1, 1, 1618, 1619, 1621, 10317, 30617, 30618, math.MaxUint16}
	someStamps      = []wire.Timestamp{0, 1, 2, 255, 256, 257, 1 << 32, math.MaxInt64 - 1, math.MaxInt64}
	someIdentifiers = []nip34.Identifier{"r", "r\x00", "r:é", nip34.Identifier(strings.Repeat("r", 2100))}
	someTagNames    = []string{"a", "A", "e", "E", "q", "d", "t", "t", "title", "1", ""}
	someMoments     = []time.Time{{}, {}, now, now.Add(1), time.Unix(-1, 5).UTC(), time.Unix(1<<40, 999_999_999).UTC()}
)

type generator struct {
	*rand.Rand
	events []*wire.Event
}

func newGenerator(seed uint64, eventCount int) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), events: []*wire.Event{note(1)}}
	for len(g.events) < eventCount {
		g.events = append(g.events, g.event())
	}
	return g
}

func pick[T any](g *generator, values []T) T { return values[g.IntN(len(values))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) repository() nip34.Repository {
	return nip34.Repository{Owner: pick(g, someAuthors), Identifier: pick(g, someIdentifiers)}
}

func (g *generator) tagValue(name string) string {
	switch {
	case name == "a" || name == "A" || name == "q" && g.oneIn(2):
		return g.repository().Address().String()
	case name == "e" || name == "E" || name == "q":
		return pick(g, g.events[:min(len(g.events), 30)]).ID.String()
	case name == "d":
		return string(pick(g, someIdentifiers))
	}
	return pick(g, []string{"", "x", "X", "xx"})
}

func (g *generator) event() *wire.Event {
	var tags nostr.Tags
	for range g.IntN(7) {
		name := pick(g, someTagNames)
		tags = append(tags, nostr.Tag{name, g.tagValue(name), "x"}[:pick(g, []int{0, 1, 2, 2, 2, 2, 3})])
	}
	if g.oneIn(2) {
		tags = append(tags, nostr.Tag{"d", g.tagValue("d")})
	}
	if !g.oneIn(4) {
		tags = append(tags, nostr.Tag{"c", string(commit)})
	}
	if g.oneIn(4) {
		tags = append(tags, nostr.Tag{"expiration", fmt.Sprint(pick(g, []int64{999, 1000, 1001, math.MaxInt64}))})
	}
	return newEvent(pick(g, someAuthors), pick(g, someKinds), pick(g, someStamps), fmt.Sprint(len(g.events)), tags...)
}

func (g *generator) record() stored.Record {
	record := stored.Record{Event: pick(g, g.events), Status: stored.Served, Hosted: g.oneIn(2)}
	if g.oneIn(4) {
		record.Status, record.DiscardAt = pick(g, []stored.Status{stored.Held, stored.Shelved}), pick(g, someMoments)
	}
	if record.Status == stored.Held {
		record.Hold = stored.Hold{
			Origin: stored.Origin(g.IntN(2)), Since: pick(g, someMoments), ExpiresAt: pick(g, someMoments),
			Pushed: pick(g, [][]nip34.RefName{nil, {"refs/heads/a", "refs/tags/b"}}),
		}
	}
	return record
}

// change makes one random change to both the store and the model.
func (g *generator) change(txn stored.Txn, m model) error {
	event := pick(g, g.events)
	upload := stored.Upload{
		Repository: g.repository(), ID: wire.ID{byte(g.IntN(2))}, Commit: commit, Bytes: g.Int64N(3) << 40, ExpiresAt: pick(g, someMoments),
	}
	switch g.IntN(16) {
	case 0, 1, 2:
		delete(m.records, event.ID)
		return txn.Remove(event.ID)
	case 3:
		author := pick(g, someAuthors)
		m.buriedIDs[event.ID.String()+author.String()] = true
		return txn.BuryID(event.ID, author)
	case 4:
		address, until := g.repository().Address(), pick(g, someStamps)
		m.buriedBefore[address] = max(m.buriedBefore[address], uint64(until)+1)
		return txn.BuryAddress(address, until)
	case 5:
		m.uploads[uploadName(upload)] = upload
		return txn.PutUpload(upload)
	case 6:
		delete(m.uploads, uploadName(upload))
		return txn.RemoveUpload(upload.Repository, upload.ID)
	}
	record := g.record()
	m.records[record.Event.ID] = record
	return txn.Put(record)
}

// someSet is nil but for one time in rarity, and then seldom empty.
func someSet[T comparable](g *generator, rarity, most int, value func() T) wire.Set[T] {
	if !g.oneIn(rarity) {
		return nil
	}
	set := wire.Set[T]{}
	if !g.oneIn(15) {
		for range 1 + g.IntN(most) {
			set[value()] = struct{}{}
		}
	}
	return set
}

func (g *generator) filter() wire.Filter {
	filter := wire.Filter{
		IDs:     someSet(g, 6, 60, func() wire.ID { return pick(g, g.events).ID }),
		Authors: someSet(g, 3, 3, func() wire.PubKey { return pick(g, someAuthors) }),
		Kinds:   someSet(g, 3, 5, func() wire.Kind { return pick(g, someKinds) }),
		Tags:    map[string]wire.Set[string]{},
	}
	if filter.Kinds != nil && g.oneIn(6) { // many streams, which makes chunks small
		for kind := range wire.Kind(1100) {
			filter.Kinds[kind] = struct{}{}
		}
	}
	for range pick(g, []int{0, 0, 1, 1, 2}) {
		name := pick(g, someTagNames)
		filter.Tags[name] = someSet(g, pick(g, []int{1, 1, 1, 2}), 8, func() string { return g.tagValue(name) })
	}
	if g.oneIn(4) {
		filter.Since = pick(g, someStamps)
	}
	if g.oneIn(4) {
		filter.Until = new(pick(g, someStamps))
	}
	if g.oneIn(2) {
		filter.Limit = new(pick(g, []int{0, 1, 2, 5, 20, math.MaxInt}))
	}
	return filter
}
