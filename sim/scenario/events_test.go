package scenario

import (
	"strings"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

func offers(t *testing.T, text string) (all []Offer) {
	t.Helper()
	for _, step := range parse(t, cast+text).Steps {
		if offer, isOffer := step.Action.(Offer); isOffer {
			all = append(all, offer)
		}
	}
	return all
}

// tagsOf writes an event's tags with names in place of ids.
func tagsOf(event *wire.Event) string {
	var tags []string
	for _, tag := range event.Tags {
		tags = append(tags, strings.Join(tag, " "))
	}
	return strings.NewReplacer(
		alice.String(), "<alice>", bob.String(), "<bob>", alice.Npub(), "<alice>",
		s1.String(), "<S1>", history.EventID("A1").String(), "<A1>", string(c1), "<c1>", string(c2), "<c2>",
	).Replace(strings.Join(tags, "; "))
}

var events = []struct {
	text, name string
	kind       wire.Kind
	tags       string
}{
	{
		"alice announces tool on one Two/fork", "A1", wire.KindAnnouncement,
		"d tool; relays wss://node.example; clone https://node.example/<alice>/tool.git https://one.example/tool.git https://two.example/fork/tool.git",
	},
	{
		"alice announces tool listing bob alice elsewhere leading bob moderating bob ended bob on one", "A1", wire.KindAnnouncement,
		"d tool; m <bob>; m <alice>; M <bob>; o <bob>; m <bob> 1 2; clone https://one.example/tool.git",
	},
	{
		"alice signs tool main=c1 tags/v1=c2 head dev", "S1", wire.KindState,
		"d tool; refs/heads/main <c1>; refs/tags/v1 <c2>; HEAD ref: refs/heads/dev",
	},
	{"alice signs tool nothing expiring 1m as empty", "empty", wire.KindState, "d tool; expiration 1800000060"},
	{
		"alice proposes c2 to bob/tool other on one", "P1", wire.KindPullRequest,
		"c <c2>; a 30617:<bob>:tool; a 30617:<alice>:other; clone https://one.example/tool.git",
	},
	{"alice comments on A1", "C1", kindComment, "A 30617:<bob>:tool"},
	{"alice comments on S1", "C1", kindComment, "E <S1>"},
	{"alice deletes S1 A1", "D1", wire.KindDeletion, "e <S1>; e <A1>"},
	{"alice deletes S1 A1 by address", "D1", wire.KindDeletion, "a 30618:<bob>:tool; a 30617:<bob>:tool"},
}

func TestEvents(t *testing.T) {
	for _, want := range events {
		// The events that are named come later.
		got := offers(t, want.text+"\nbob announces tool\nbob signs tool main=c1")[0]
		same(t, want.text, tagsOf(got.Event), want.tags)
		if got.Who != "alice" || got.Origin != stored.FromUser || got.Event.Author != alice ||
			got.Event.Kind != want.kind || got.Event.ID != history.EventID(want.name) {
			t.Errorf("%s gave %+v with %s", want.text, got, history.EventName(got.Event.ID))
		}
	}
}

func TestTheNodeCanReadTheEvents(t *testing.T) {
	got := offers(t, "alice signs tool main=c1 head dev\nbob proposes c2 to alice/tool")
	state, err := nip34.ParseState(got[0].Event)
	same(t, "error", err, nil)
	same(t, "refs", state.Refs, nip34.Refs{Head: "refs/heads/dev", Tips: map[nip34.RefName]nip34.ObjectID{"refs/heads/main": c1}})
	pull, err := nip34.ParsePullRequest(got[1].Event)
	same(t, "error", err, nil)
	same(t, "commit", pull.Commit, c2)
}

func TestEventsAreDatedInTheOrderWritten(t *testing.T) {
	var got []wire.Timestamp
	for _, offer := range offers(t, `alice signs tool main=c1
		bob signs tool main=c2
		alice signs other main=c1
		alice announces tool
		bob deletes S2
		10s alice signs tool main=c1
		alice signs tool main=c2 dated -1h
		alice signs tool main=c2 dated 10s`) {
		got = append(got, offer.Event.CreatedAt-wire.TimestampOf(Start))
	}
	same(t, "seconds from the start", got, []wire.Timestamp{0, 1, 0, 0, 1, 10, -3600, 10})
}

func TestAnEventCanBeSentLaterEarlierOrAgain(t *testing.T) {
	got := offers(t, "resend S1 synced\nalice signs tool main=c1 unsent\nresend S1\nalice signs tool main=c2 synced")
	if len(got) != 3 {
		t.Fatalf("%d offers", len(got))
	}
	same(t, "origins", []stored.Origin{got[0].Origin, got[1].Origin, got[2].Origin}, []stored.Origin{stored.FromSync, stored.FromUser, stored.FromSync})
	same(t, "copies", got[0].Event, got[1].Event)
	same(t, "tags", tagsOf(got[0].Event), "d tool; refs/heads/main <c1>")
	same(t, "the next name", history.EventName(got[2].Event.ID), "S2")
}
