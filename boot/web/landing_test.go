package web

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestLandingPagesThroughTheServedHostedRepositories(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.get("/").has("None yet", "graspd publish --to https://git.example", "wss://git.example")
	for i := range limits.PageRepositories + 2 {
		rig.put(served, fmt.Sprintf("project-%03d", i))
	}
	rig.put(held, "awaited")
	rig.put(unhosted, "elsewhere")
	rig.put(served, "endless"+strings.Repeat("s", limits.ListedIdentifierBytes))
	newest := fmt.Sprintf("project-%03d", limits.PageRepositories+1)
	for _, first := range []string{"/", "/?page=-1", "/?page=x"} {
		rig.get(first).has(newest, "project-003", "project-002", `href="/?page=2"`).lacks("project-001", "awaited", "elsewhere", "endless", `rel="prev"`)
	}
	for _, last := range []string{"/?page=2", "/?page=99999999999999999999"} {
		rig.get(last).has("project-001", "project-000", "Page 2 of 2").lacks("project-002", `rel="next"`)
	}
}

func TestSearch(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.put(served, "one", nostr.Tag{"name", "Écran Tool"})
	rig.put(served, "two", nostr.Tag{"description", "a tool for tides"})
	rig.put(held, "three", nostr.Tag{"description", "tool"})
	rig.get("/?q=TOOL").has("2 repositories", "one.git", "two.git")
	rig.get("/?q=%C3%A9cran+one").has("one.git").lacks("two.git")
	rig.get("/?q=tides+" + rig.owner.Public().Npub()[:20]).has("two.git").lacks("one.git")
	rig.get("/?q=tool+" + wire.PubKey{1}.Npub()).has("0 repositories")
	rig.get("/?q=.*").has("0 repositories")
}

// meter counts the events that are read, and makes each take a millisecond.
type meter struct {
	Events
	actors.Clock
	reads int
}

type meteredReader struct {
	stored.Reader
	*meter
}

func (meter *meter) Now() time.Time {
	return meter.Clock.Now().Add(time.Duration(meter.reads) * time.Millisecond)
}

func (meter *meter) View(read func(stored.Reader) error) error {
	return meter.Events.View(func(reader stored.Reader) error { return read(meteredReader{reader, meter}) })
}

func (reader meteredReader) Get(id wire.ID) (stored.Record, error) {
	reader.reads++
	return reader.Reader.Get(id)
}

func TestTheListReadsEachAnnouncementOnceAndRests(t *testing.T) {
	const many = promptAnnouncements + 1
	rig := newRig(t, "git.example")
	meter := &meter{Events: rig.store, Clock: rig}
	rig.handler.Events, rig.handler.Clock = meter, meter
	gone := rig.put(served, "gone")
	for i := range many - 1 {
		rig.put(served, fmt.Sprint("project-", i))
	}
	rig.get("/?q=gone").has("gone.git")
	record := rig.announcement(gone)
	rig.store.Update([]stored.Write{func(txn stored.Txn) error { return txn.Remove(record.Event.ID) }})
	rig.put(served, "late")
	if rig.get("/").lacks("late.git"); meter.reads != many {
		t.Fatalf("%d reads for %d announcements", meter.reads, many)
	}
	meter.reads = 20 * many // time passes
	rig.get("/").has("late.git")
	if rig.get("/?q=gone").lacks("gone.git"); meter.reads != 20*many+1 {
		t.Fatalf("%d reads for one new announcement", meter.reads-20*many)
	}
}

func BenchmarkLanding(b *testing.B) {
	rig := newRig(b, "git.example")
	for i := range 25_000 {
		rig.put(served, fmt.Sprint("project-", i), nostr.Tag{"description", strings.Repeat("some words ", 10)})
	}
	for _, test := range []struct {
		name, target string
		before       func()
	}{
		{"cold", "/", func() { rig.handler.catalogue = catalogue{} }},
		{"after a write", "/", func() { rig.put(unhosted, fmt.Sprint(rig.stamp)) }},
		{"first page", "/", func() {}},
		{"last page", "/?page=1250", func() {}},
		{"search", "/?q=some+words+project+24", func() {}},
	} {
		b.Run(test.name, func(b *testing.B) {
			for b.Loop() {
				test.before()
				rig.get(test.target)
			}
		})
	}
}
