package peer_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func pauses(times []time.Duration) (between []time.Duration) {
	for i := 1; i < len(times); i++ {
		between = append(between, times[i]-times[i-1])
	}
	return between
}

func TestReconnectingDoublesFromFiveSecondsToAnHour(t *testing.T) {
	b := newBench(t)
	b.failure = &messages.HungUp{}
	b.assign(identifier)
	b.wait(4 * time.Hour)
	actortest.Equal(t, "pauses", pauses(b.dials), seconds(5, 10, 20, 40, 80, 160, 320, 640, 1280, 2560, 3600, 3600))
}

func TestOnlyAConnectionThatLastsResetsTheBackoff(t *testing.T) {
	b := newBench(t)
	b.assign(identifier)
	for _, lasted := range seconds(1, 1, 1, 60) {
		b.wait(lasted)
		b.current.Close()
		b.settle()
		b.wait(b.Alarm.Sub(b.Clock))
	}
	actortest.Equal(t, "between dials", pauses(b.dials), seconds(1+5, 1+10, 1+20, 60+5))
}

func TestAMuteRelayIsBackedOffFrom(t *testing.T) {
	b := newBench(t)
	b.intercept = func(wire.Outgoing) bool { return true }
	b.assign(identifier, repository)
	b.wait(day)
	if between := pauses(b.dials); between[len(between)-1] < time.Hour {
		t.Errorf("between dials: %v", between)
	}
}

func TestARateLimitPausesRequestsFor65Seconds(t *testing.T) {
	closed := func(reason string) func(wire.SubscriptionID) wire.Reply {
		return func(id wire.SubscriptionID) wire.Reply {
			return wire.Closed{ID: id, Verdict: wire.Verdict{Prefix: wire.RateLimited, Reason: reason}}
		}
	}
	notice := func(text string) func(wire.SubscriptionID) wire.Reply {
		return func(wire.SubscriptionID) wire.Reply { return wire.Notice{Text: text} }
	}
	for name, refusal := range map[string]func(wire.SubscriptionID) wire.Reply{
		"CLOSED":                 closed("easy there"),
		"CLOSED that names REQs": closed("too many REQs per minute"),
		"NOTICE":                 notice("you are going too fast"),
		"NOTICE that names REQs": notice("rate limit exceeded for REQs"),
	} {
		t.Run(name, func(t *testing.T) {
			b, old, live := newBench(t), state(-1), issue(0)
			b.events = []*wire.Event{old}
			b.intercept = func(frame wire.Outgoing) bool {
				subscribe, ok := frame.(wire.Subscribe)
				if ok = ok && subscribe.Filters[0].IDs != nil; ok {
					b.intercept = nil
					b.current.say(refusal(subscribe.ID))
				}
				return ok
			}
			b.assign(identifier, repository)
			b.requests = nil
			b.publish(live)
			b.assign(thread(0))
			b.expect(stored.Served, live)
			b.wait(time.Hour)
			actortest.Equal(t, "the next request", b.requests[0].at, 65*time.Second)
			b.expect(stored.Served, old)
		})
	}
}

func TestHTTP429PausesFor65Seconds(t *testing.T) {
	b := newBench(t)
	b.failure = &messages.HungUp{Throttled: true}
	b.assign(identifier)
	b.wait(6 * time.Minute)
	actortest.Equal(t, "pauses", pauses(b.dials), seconds(65, 65, 65, 65, 80))
}

func TestSigningInDoesNotEndARateLimitsPause(t *testing.T) {
	b := newBench(t)
	b.intercept = func(frame wire.Outgoing) bool {
		b.intercept = nil
		b.current.say(wire.Challenge{Text: "riddle"})
		b.current.say(wire.Closed{ID: frame.(wire.Subscribe).ID, Verdict: wire.Refuse("auth-required", "who are you?")})
		b.current.say(wire.Notice{Text: "slow down"})
		b.current.say(wire.OK{Verdict: wire.Served})
		return true
	}
	b.assign(identifier)
	b.wait(time.Hour)
	actortest.Equal(t, "the next request", b.requests[1].at, 65*time.Second)
}

func TestJunkBeyondTheLimitWaitsForTheNextSecond(t *testing.T) {
	b := newBench(t)
	b.assign(identifier)
	for range limits.PeerJunk + 7 {
		b.current.say(wire.EndOfStored{ID: "nobody's"})
	}
	b.wait(time.Second - 1)
	actortest.Equal(t, "credit withheld", b.current.credit, 7)
	b.wait(1)
	actortest.Equal(t, "credit withheld a second on", b.current.credit, 0)
}

func TestADroppedRelayIsHungUpOn(t *testing.T) {
	b := newBench(t)
	b.assign(identifier)
	b.Tell(messages.Reassign{})
	b.wait(day)
	if b.current != nil || !b.Retired || len(b.dials) != 1 {
		t.Errorf("connected: %v, retired: %v, dials: %v", b.current != nil, b.Retired, b.dials)
	}
}

func TestBeingListedAgainIsNoWayRoundTheBackoff(t *testing.T) {
	b := newBench(t)
	b.failure = &messages.HungUp{}
	b.assign(identifier)
	b.Tell(messages.Reassign{})
	actortest.Equal(t, "retired", b.Retired, false)
	b.assign(identifier)
	b.wait(6 * time.Second)
	actortest.Equal(t, "dials", b.dials, seconds(0, 5))
}

func TestTheNodeItselfIsDialledOnce(t *testing.T) {
	b := newBench(t)
	b.failure = &messages.HungUp{Self: true}
	b.assign(identifier)
	b.assign(repository)
	b.wait(2 * day)
	actortest.Equal(t, "dials", b.dials, seconds(0))
}

func TestASuccessorAsksForItsTopicsAndIgnoresWhatWasUnderWay(t *testing.T) {
	b, missed := newBench(t), state(0)
	b.assign(identifier)
	b.events = []*wire.Event{missed}
	b.Tell(messages.Assign{Topics: []messages.Topic{identifier}})
	b.Wait(debounce, func() {})
	actortest.Equal(t, "work under way", b.Busy(), true)

	b.Actor.Abandon(b.Context, messages.Wake{})
	actortest.Equal(t, "connected", b.current != nil, false)
	b.Actor = b.newActor()
	b.Tell(messages.Restarted{})
	b.settle()
	actortest.Equal(t, "sent to the roster", b.toRoster, []messages.Message{messages.Recount{}})
	b.Tell(messages.Reassign{Topics: []messages.Topic{identifier}})
	b.wait(time.Minute)
	actortest.Equal(t, "dials", b.dials, []time.Duration{0, debounce + 5*time.Second})
	b.expect(stored.Served, missed)
}
