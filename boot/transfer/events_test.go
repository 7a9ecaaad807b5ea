package transfer_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/transfer"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// emptyProject is served with no objects, since its state has no refs.
func (story *story) emptyProject() (events []*wire.Event, tag nostr.Tag) {
	events = []*wire.Event{story.announce("alice", "empty"), story.state("alice", "empty", nip34.Refs{})}
	return events, about(story.repository("alice", "empty"))
}

func TestAnyOrderEndsTheSameAndTwiceChangesNothing(t *testing.T) {
	t.Parallel()
	story := newStory(t, site)
	// Each of these is welcome only because the next points at it.
	kept := []*wire.Event{story.sign("carol", 1)}
	kept = append(kept, story.sign("carol", 1, to(kept[0])))
	quoted := to(kept[1])
	// A lead who is hosted elsewhere, and counts only once the owner has listed her.
	kept = append(kept, story.sign("bob", wire.KindAnnouncement, nostr.Tag{"d", "empty"}, nostr.Tag{"maintainers", story.key("alice").String()}))
	kept = append(kept, story.state("bob", "empty", nip34.Refs{}))
	outdated := story.announce("alice", "empty")
	kept = append(kept, story.announce("alice", "empty", nostr.Tag{"maintainers", story.key("bob").String()}))
	project := about(story.repository("alice", "empty"))
	regretted := story.sign("dave", kindIssue, project)
	kept = append(kept, story.sign("carol", kindIssue, project, quoted))
	for range 10 {
		kept = append(kept, story.sign("dave", kindComment, to(kept[len(kept)-1])))
	}
	kept = append(kept, story.sign("carol", kindComment, to(regretted)), story.sign("dave", wire.KindDeletion, to(regretted)))

	all, served := append(slices.Clone(kept), outdated, regretted, kept[3]), int64(len(kept))
	random := rand.New(rand.NewPCG(1, 2))
	for range 3 {
		random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		node := offline(t)
		node.expectImport(lines(all...), "", transfer.Summary{Served: served, Duplicate: 3})
		node.expectImport(lines(all...), "", transfer.Summary{Duplicate: served + 3})
		if got := node.export(transfer.Selection{}); got != lines(kept...) {
			t.Fatalf("got\n%swant\n%s", got, lines(kept...))
		}
	}
}

func TestBadLinesAreReportedInOrderAndTheRestGoOn(t *testing.T) {
	t.Parallel()
	story, node := newStory(t, site), offline(t)
	events, _ := story.emptyProject()
	text := lines(story.sign("mallory", 1), events[1]) + "\n{oops\n" + `["EOSE","sub"]` + "\n# note\n[\n]\n" + lines(events[0])
	node.expectImport(text, "", transfer.Summary{Served: 2, Refused: 2})
	if got := node.refusals; got[0].Place.Line != 1 || !strings.HasPrefix(got[0].Reason, "restricted:") ||
		got[1].Place.Line != 4 || !strings.HasPrefix(got[1].Reason, "invalid: the line is not JSON") {
		t.Errorf("got %v", got)
	}
}

func TestNothingIsImportedFromInputThatCannotBeRead(t *testing.T) {
	t.Parallel()
	story, node := newStory(t, site), offline(t)
	events, _ := story.emptyProject()
	failure := errors.New("the disk failed")
	source := transfer.Source{Name: "text", Open: func() (io.ReadCloser, error) {
		return io.NopCloser(io.MultiReader(strings.NewReader(lines(events...)), iotest.ErrReader(failure))), nil
	}}
	if _, err := transfer.Import(t.Context(), node.client, []transfer.Source{source}, "", nil); err == nil || !strings.Contains(err.Error(), failure.Error()) {
		t.Errorf("got %v", err)
	}
	if _, err := node.tryImport("\x1f\x8b"+strings.Repeat("x", 1<<20), ""); err == nil || !strings.Contains(err.Error(), "compressed") {
		t.Errorf("got %v", err)
	}
	if got := node.export(transfer.Selection{Held: true}); got != "" {
		t.Errorf("imported %s", got)
	}
}

func TestExportSelects(t *testing.T) {
	t.Parallel()
	story, node := newStory(t, site), offline(t)
	events, project := story.emptyProject()
	older, held, newer := story.sign("bob", kindIssue, project), story.announce("bob", "held"), story.sign("bob", kindIssue, project)
	node.expectImport(lines(append(events, older, held, newer)...), "", transfer.Summary{Served: 4, Held: 1})
	byBob := wire.Filter{Authors: wire.SetOf(story.key("bob"))}
	for want, selection := range map[string]transfer.Selection{
		lines(older, newer):       {Filter: byBob},
		lines(older, held, newer): {Filter: byBob, Held: true},
		lines(newer):              {Filter: wire.Filter{Limit: new(1)}},
		"":                        {Filter: wire.Filter{Kinds: wire.SetOf[wire.Kind]()}, Held: true},
	} {
		if got := node.export(selection); got != want {
			t.Errorf("%+v gave\n%s", selection, got)
		}
	}
}

func TestHeldEventsAreHuntedForAfterTheShortDelay(t *testing.T) {
	t.Parallel()
	work, host := gittest.New(t), gittest.NewHost(t, "127.0.0.1")
	work.Commit()
	node := serving(t, func(settings *config.Config) { settings.Node.UserDelay = time.Hour })
	story := newStory(t, node.server.Site())
	text := lines(story.announce("alice", "project", nostr.Tag{"clone", host.Store("project", work)}), story.state("alice", "project", work.Refs()))
	_, err := node.tryImport(text, "")
	must(t, err)
	for deadline := time.Now().Add(time.Minute); node.export(transfer.Selection{}) != text; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the events were never served")
		}
	}
}

// BenchmarkImport takes 100,000 events, newest first, into an empty node.
func BenchmarkImport(b *testing.B) {
	story := newStory(b, site)
	events, project := story.emptyProject()
	for len(events) < 100_000 {
		if len(events)%10 == 2 {
			events = append(events, story.sign("bob", kindIssue, project))
		} else {
			events = append(events, story.sign("carol", kindComment, to(events[len(events)-1])))
		}
	}
	slices.Reverse(events)
	text := lines(events...)
	for b.Loop() {
		offline(b).expectImport(text, "", transfer.Summary{Served: int64(len(events))})
	}
	b.ReportMetric(float64(b.N*len(events))/b.Elapsed().Seconds(), "events/s")
}
