package web

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors"
	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/negentropy"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestAPageWaitsOnlySoLongForItsTurn(t *testing.T) {
	for busy, want := range map[time.Duration]error{limits.PageWait - 1: nil, time.Hour: errBusy} {
		synctest.Test(t, func(t *testing.T) {
			var turns turns
			for range limits.PageWork {
				go func() { _ = turns.take(t.Context(), func() error { time.Sleep(busy); return nil }) }()
			}
			synctest.Wait()
			began := time.Now()
			if err := turns.take(t.Context(), func() error { return nil }); !errors.Is(err, want) || time.Since(began) != min(busy, limits.PageWait) {
				t.Errorf("got %v after %s", err, time.Since(began))
			}
			time.Sleep(busy)
		})
	}
}

func TestTheRestOfALongSearchOrNameIsIgnored(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.put(served, "tool", nostr.Tag{"name", strings.Repeat("é", limits.PageLineChars-1) + "yz"})
	rig.get("/").has("éy…").lacks("éyz")
	for query, finds := range map[string]bool{
		strings.Repeat("t+", limits.SearchWords-1) + "q":      false,
		strings.Repeat("t+", limits.SearchWords) + "q":        true,
		"t" + strings.Repeat("+", limits.SearchChars-2) + "q": false,
		"t" + strings.Repeat("+", limits.SearchChars-1) + "q": true,
	} {
		if got := strings.Contains(rig.get("/?q="+query).body, "tool.git"); got != finds {
			t.Errorf("%s finds it: %t", query, got)
		}
	}
}

// endless is a store with any number of announcements, which are all one event.
type endless struct {
	actors.Events
	event *wire.Event
}

func (store endless) Query([]wire.Filter, time.Time) stored.Cursor { return endlessCursor{} }
func (store endless) View(read func(stored.Reader) error) error {
	return read(endlessReader{event: store.event})
}

type endlessCursor struct{ stored.Cursor }

func (endlessCursor) Close()                    {}
func (endlessCursor) Revision() stored.Revision { return 1 }
func (endlessCursor) Items(most int) ([]negentropy.Item, error) {
	items := make([]negentropy.Item, min(most, 10*limits.ListedAnnouncements))
	for i := range items {
		items[i].ID = wire.ID{byte(i), byte(i >> 8), byte(i >> 16)}
	}
	return items, nil
}

type endlessReader struct {
	stored.Reader
	event *wire.Event
}

func (reader endlessReader) Get(wire.ID) (stored.Record, error) {
	return stored.Record{Event: reader.event, Status: stored.Served, Hosted: true}, nil
}

func TestTheListAndEachRefreshOfItAreBounded(t *testing.T) {
	const perRefresh = 1 << 15
	var catalogue catalogue
	store := endless{event: &wire.Event{Tags: nostr.Tags{{"d", "tool"}}, JSON: make([]byte, limits.ListRefreshBytes/perRefresh)}}
	for _, want := range []int{perRefresh, limits.ListedAnnouncements, limits.ListedAnnouncements} {
		if listings, err := catalogue.listings(store, &rig{}); err != nil || len(listings) != want {
			t.Errorf("%d are listed, want %d: %v", len(listings), want, err)
		}
	}
}

// longHistory has as many commits as are asked for.
type longHistory struct{ *rig }

func (longHistory) Log(_ nip34.Repository, _ nip34.ObjectID, most int) (log []bare.LogEntry, _ error) {
	for range most {
		log = append(log, bare.LogEntry{ID: commit, Subject: "One change"})
	}
	return log, nil
}

func TestAPageHasAFewCommitsAndSomeReadmesAreKept(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.handler.Contents = longHistory{rig}
	project := rig.put(served, "project")
	rig.refs.Tips = map[nip34.RefName]nip34.ObjectID{"refs/heads/main": commit}
	if got := strings.Count(rig.get(project.Path()).body, "One change"); got != limits.PageCommits {
		t.Errorf("%d commits", got)
	}
	for others, reads := range map[int]int{limits.CachedReadmes - 1: 0, limits.CachedReadmes: 1} {
		rig.handler.readme(project, commit)
		for i := range others {
			rig.handler.readme(project, nip34.ObjectID(fmt.Sprint(others, " ", i)))
		}
		rig.readmeReads = 0
		if rig.handler.readme(project, commit); rig.readmeReads != reads {
			t.Errorf("after %d others it was read %d times", others, rig.readmeReads)
		}
	}
}

func TestTheOldestBegunPushIsForgotten(t *testing.T) {
	var pushes pushes
	numbered := func(i int) push { return pushOf(fmt.Sprint(i), netip.Addr{}, nip34.Repository{}) }
	for i := range limits.BegunPushes + 1 {
		pushes.begin(numbered(i), wire.PubKey{1}, time.Time{})
	}
	for i, want := range []bool{false, true} {
		if _, begun := pushes.begunBy(numbered(i), time.Time{}); begun != want {
			t.Errorf("push %d is remembered: %t", i, begun)
		}
	}
}
