package feed_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors/actortest"
	"graspd/actors/feed"
	"graspd/messages"
	"graspd/messages/wire"
)

func client(number int) messages.Address {
	return messages.Address{Role: messages.RoleClient, Key: strconv.Itoa(number)}
}

// naiveFilter maps each field, as NIP-01 spells it, to the values it allows.
type naiveFilter map[string][]string

func (filter naiveFilter) matches(event *wire.Event) bool {
	has := map[string][]string{"ids": {event.ID.String()}, "authors": {event.Author.String()}, "kinds": {fmt.Sprint(event.Kind)}}
	for _, tag := range event.Tags {
		if len(tag) > 1 {
			has["#"+tag[0]] = append(has["#"+tag[0]], tag[1])
		}
	}
	for field, allowed := range filter {
		passes := slices.ContainsFunc(has[field], func(value string) bool { return slices.Contains(allowed, value) })
		if stamp := fmt.Sprint(event.CreatedAt); field == "since" || field == "until" {
			passes = (field == "since" && stamp >= allowed[0]) || (field == "until" && stamp <= allowed[0])
		}
		if !passes {
			return false
		}
	}
	return true
}

func (filter naiveFilter) parse(t *testing.T) (parsed wire.Filter) {
	fields := map[string]any{"limit": 0}
	for field, values := range filter {
		numbers := make([]json.Number, len(values))
		for i, value := range values {
			numbers[i] = json.Number(value)
		}
		switch field {
		case "since", "until":
			fields[field] = numbers[0]
		case "kinds":
			fields[field] = numbers
		default:
			fields[field] = values
		}
	}
	data, err := json.Marshal(fields)
	actortest.Equal(t, "encoding", err, nil)
	actortest.Equal(t, string(data), json.Unmarshal(data, &parsed), nil)
	return parsed
}

// generator draws from few values, so that matches are common.
type generator struct {
	*rand.Rand
	events []*wire.Event
}

func (g *generator) pick(values ...string) string { return values[g.IntN(len(values))] }
func (g *generator) event() *wire.Event           { return g.events[g.IntN(len(g.events))] }

func newGenerator(seed uint64) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	for range 20 {
		var tags []string
		count := g.IntN(5)
		if g.IntN(5) == 0 {
			count = 20 // enough for the feed to index the event's tags
		}
		for range count {
			tags = append(tags, g.pick("e", "E", "t", "long")+g.pick("", "|", "|x", "|y", "|x|y"))
		}
		event := actortest.Event(g.pick("alice", "bob", "carol"), wire.Kind(g.IntN(3)), g.IntN(4), tags...)
		event.Tags = append(event.Tags, nostr.Tag{})
		g.events = append(g.events, event)
	}
	return g
}

func (g *generator) filter() naiveFilter {
	filter := naiveFilter{}
	for range g.IntN(4) {
		field := g.pick("ids", "authors", "kinds", "#e", "#E", "#t", "#long", "since", "until")
		if filter[field] = []string{}; field == "since" || field == "until" {
			filter[field] = []string{fmt.Sprint(g.event().CreatedAt)}
			continue
		}
		for range g.IntN(4) {
			like := g.event()
			value, found := map[string]string{"ids": like.ID.String(), "authors": like.Author.String(), "kinds": fmt.Sprint(like.Kind)}[field]
			if !found {
				value = g.pick("", "x", "y")
			}
			filter[field] = append(filter[field], value)
		}
		if field[0] == '#' && g.IntN(5) == 0 {
			for i := range 20 { // enough for the feed to put off indexing the filter
				filter[field] = append(filter[field], strconv.Itoa(i))
			}
		}
	}
	return filter
}

type follower struct {
	client messages.Address
	watch  messages.Watch
}

func TestLiveMatchingAgreesWithANaiveMatcher(t *testing.T) {
	matches := 0
	for seed := range uint64(20) {
		g, ctx := newGenerator(seed), actortest.New(feed.New(), messages.Feed)
		twin := actortest.New(feed.New(), messages.Feed)
		tell := func(message messages.Message) { ctx.Tell(message); twin.Tell(message) }
		following, watches := map[follower][]naiveFilter{}, map[messages.Address]messages.Watch{}
		for turn := range 300 {
			who := client(g.IntN(4))
			switch choice := g.IntN(20); {
			case choice < 7:
				watches[who]++
				follow, added := messages.Follow{Client: who, Watch: watches[who]}, follower{who, watches[who]}
				for range 1 + g.IntN(3) {
					filter := g.filter()
					follow.Filters, following[added] = append(follow.Filters, filter.parse(t)), append(following[added], filter)
				}
				tell(follow)
			case choice < 12:
				watch := messages.Watch(g.IntN(int(watches[who]) + 1))
				delete(following, follower{who, watch})
				tell(messages.Unfollow{Client: who, Watch: watch})
			case choice < 13:
				for watch := range watches[who] + 1 {
					delete(following, follower{who, watch})
				}
				tell(messages.Leave{Client: who})
			default:
				events, what := []*wire.Event{g.event(), g.event(), g.event()}, fmt.Sprintf("seed %d, turn %d", seed, turn)
				if choice == 13 {
					events = g.events // enough misses to move filters in the index
				}
				tell(messages.Broadcast{Events: events})
				sent := ctx.Take()
				actortest.Equal(t, what+": the order of deliveries", sent, twin.Take())
				actortest.Equal(t, what, delivered(sent), expected(following, events))
				matches += len(sent)
			}
		}
	}
	actortest.Equal(t, "matches were common", matches > 1000, true)
}

func delivered(sent []messages.Letter) map[follower][]wire.ID {
	got := map[follower][]wire.ID{}
	for _, letter := range sent {
		for _, match := range letter.Message.(messages.Deliver).Matches {
			to := follower{letter.To, match.Watch}
			got[to] = append(got[to], match.Event.ID)
		}
	}
	return got
}

func expected(following map[follower][]naiveFilter, events []*wire.Event) map[follower][]wire.ID {
	want := map[follower][]wire.ID{}
	for to, filters := range following {
		for _, event := range events {
			if slices.ContainsFunc(filters, func(filter naiveFilter) bool { return filter.matches(event) }) {
				want[to] = append(want[to], event.ID)
			}
		}
	}
	return want
}

func TestLettersFollowTheEventsEvenAfterACrash(t *testing.T) {
	event, answer := actortest.Event("alice", 1, 0), messages.Letter{To: client(2), Message: messages.Judged{}}
	broadcast := messages.Broadcast{Revision: 7, Events: []*wire.Event{event}, Letters: []messages.Letter{answer}}
	ctx := actortest.New(feed.New(), messages.Feed)
	ctx.Tell(messages.Follow{Client: client(1), Watch: 3, Filters: []wire.Filter{{}}}, broadcast)
	delivery := messages.Deliver{Revision: 7, Matches: []messages.Match{{Watch: 3, Event: event}}}
	actortest.Equal(t, "sent", ctx.Take(), []messages.Letter{{To: client(1), Message: delivery}, answer})

	ctx.Actor.Abandon(ctx, broadcast)
	actortest.Equal(t, "sent", ctx.Take(), []messages.Letter{{To: client(1), Message: messages.Interrupted{}}, answer})
}
