package peer_test

import (
	"slices"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var unrelated = wire.Refuse(wire.Restricted, "not wanted here")

func TestARoundComesDailyAndAfterEachReconnect(t *testing.T) {
	b, known, missed := newBench(t), issue(0), issue(1)
	b.events = []*wire.Event{known}
	b.assign(identifier, repository)
	actortest.Equal(t, "the first request is live", b.requests[0].live(), true)
	b.events = append(b.events, missed)
	b.wait(day - 1)
	b.expect(stored.Absent, missed)
	b.wait(day + 1)
	b.current.Close()
	b.wait(time.Hour)
	actortest.Equal(t, "rounds", b.asked(forStates), []time.Duration{0, day, 2 * day, 2*day + 5*time.Second})
	b.expectCopies(known, 1)
	b.expectCopies(missed, 1)
	actortest.Equal(t, "credit kept", b.current.credit, 0)
}

// expectHourlyRetries starts with a state that has just been held.
func (b *bench) expectHourlyRetries(newest *wire.Event) {
	b.t.Helper()
	const expiry = 30 * time.Minute
	for range 30 {
		b.expect(stored.Held, newest)
		copies := b.copies[newest.ID]
		b.wait(expiry)
		b.expire(newest, limits.DeclinedNewestAge)
		b.wait(limits.DeclinedNewestAge - 1)
		b.expectCopies(newest, copies)
		b.wait(time.Hour - expiry - limits.DeclinedNewestAge + 1)
		b.expectCopies(newest, copies+1)
	}
}

func TestANewestStateWithoutObjectsIsRetriedHourly(t *testing.T) {
	b, newest := newBench(t), state(0)
	b.events, b.verdicts[newest.ID] = []*wire.Event{newest}, wire.Held
	b.assign(identifier)
	b.expectHourlyRetries(newest)
}

func TestSoIsOneThatWasParkedFirst(t *testing.T) {
	b, newest := newBench(t), state(0)
	b.events, b.verdicts[newest.ID] = []*wire.Event{newest}, unrelated
	b.assign(identifier)
	actortest.Equal(t, "sent to the roster", b.toRoster, []messages.Message{messages.Park{Event: newest}})
	// Its author's announcement comes, so the roster offers it and assigns the identifier again.
	b.verdicts[newest.ID] = wire.Held
	b.put(newest, stored.Held)
	b.assign(identifier)
	b.wait(debounce)
	b.expectHourlyRetries(newest)
}

func TestRepeatsDoNotCrowdOutARetry(t *testing.T) {
	b, newest, known := newBench(t), state(0), issue(0)
	b.put(known, stored.Served)
	b.assign(identifier, repository)
	b.publish(known)
	b.settle()
	actortest.Equal(t, "the alarm after a repeat", b.Alarm, actortest.Start.Add(day))
	b.verdicts[newest.ID] = wire.Held
	b.publish(newest)
	b.settle()
	actortest.Equal(t, "the alarm after a hold", b.Alarm, actortest.Start.Add(5*time.Minute))
}

func TestExpiredAndRefusedEventsAreLeftForSevenDays(t *testing.T) {
	b, expired, refused := newBench(t), state(0), state(1)
	b.events, b.verdicts[expired.ID], b.verdicts[refused.ID] = []*wire.Event{expired, refused}, wire.Held, unrelated
	b.assign(identifier)
	b.expire(expired, limits.DeclinedAge)
	b.wait(7*day - 1)
	actortest.Equal(t, "rounds", len(b.asked(forStates)), 7)
	b.expectCopies(expired, 1)
	b.expectCopies(refused, 1)
	b.wait(1)
	b.expectCopies(expired, 2)
	b.expectCopies(refused, 2)
}

func TestNewMaintainersGiveOnlyUnrelatedEventsAnotherChance(t *testing.T) {
	b, early, invalid := newBench(t), state(0), state(-1)
	b.events, b.verdicts[early.ID], b.verdicts[invalid.ID] = []*wire.Event{early, invalid}, unrelated, wire.Refuse(wire.Invalid, "bad ref")
	b.assign(identifier)
	clear(b.verdicts)
	b.assign(identifier)
	b.wait(debounce)
	b.expect(stored.Served, early)
	b.expectCopies(invalid, 1)
}

func TestUndeliveredIDsArePagedForOnce(t *testing.T) {
	b, ghost, present := newBench(t), state(0), state(1)
	b.events = []*wire.Event{ghost, present}
	b.intercept = func(frame wire.Outgoing) bool {
		if is[wire.Subscribe](frame) {
			b.events = b.events[1:]
			b.current.answer(frame)
			b.events = []*wire.Event{ghost, present}
		}
		return is[wire.Subscribe](frame)
	}
	b.assign(identifier)
	paged := b.copies[present.ID]
	b.wait(3 * day)
	b.expectCopies(present, paged)
	b.intercept = nil
	b.wait(day)
	b.expect(stored.Served, ghost, present)
}

func TestARelayThatHangsUpOnNIP77IsPaged(t *testing.T) {
	b, old := newBench(t), state(0)
	b.events = []*wire.Event{old}
	b.intercept = func(frame wire.Outgoing) bool {
		if is[wire.ReconcileOpen](frame) {
			b.current.Close()
		}
		return is[wire.ReconcileOpen](frame)
	}
	b.assign(identifier)
	b.wait(time.Hour)
	b.expect(stored.Served, old)
	actortest.Equal(t, "dials", b.dials, seconds(0, 5, 15))
}

func TestOneLapseDoesNotEndNIP77(t *testing.T) {
	b := newBench(t)
	b.assign(identifier)
	b.intercept = is[wire.ReconcileOpen]
	b.wait(day + time.Minute)
	b.intercept = nil
	b.wait(day)
	actortest.Equal(t, "reconciliations", b.asked(forStates), []time.Duration{0, day, 2 * day})
}

func TestARequestThatEndsTheConnectionBlocksNoOther(t *testing.T) {
	b, behind := newBench(t), issue(0)
	b.events, b.pagesOnly = []*wire.Event{behind}, true
	b.intercept = func(wire.Outgoing) bool {
		last := b.requests[len(b.requests)-1]
		fatal := !last.live() && !last.reconciling && last.filters[0].Tags["d"] != nil
		if fatal {
			b.current.Close()
		}
		return fatal
	}
	b.assign(identifier, repository)
	b.wait(time.Minute)
	b.expect(stored.Served, behind)
}

func TestARoundGetsToItsEndOnARelayThatKeepsHangingUp(t *testing.T) {
	b, last := newBench(t), reply(0)
	b.assign(identifier, repository, thread(0))
	b.events = []*wire.Event{last}
	opened := 0
	b.intercept = func(frame wire.Outgoing) bool {
		if is[wire.ReconcileOpen](frame) {
			opened++
		}
		if opened < 4 {
			return false
		}
		opened = 0
		b.current.Close()
		return true
	}
	b.current.Close()
	b.wait(time.Hour)
	b.expect(stored.Served, last)
}

func TestRefusedHistoryIsTriedAFewTimesAndThenHourly(t *testing.T) {
	b, old := newBench(t), issue(0)
	b.events, b.pagesOnly = []*wire.Event{old}, true
	isPage := func(r request) bool { return !r.live() && !r.reconciling && r.filters[0].Tags["a"] != nil }
	b.intercept = func(frame wire.Outgoing) bool {
		subscribe, ok := frame.(wire.Subscribe)
		if ok = ok && isPage(request{filters: subscribe.Filters}); ok {
			b.current.say(wire.Closed{ID: subscribe.ID, Verdict: wire.Refuse(wire.Failed, "busy")})
		}
		return ok
	}
	b.assign(repository)
	b.wait(time.Hour)
	actortest.Equal(t, "tries", b.asked(isPage), seconds(0, 5, 15, 35, 75))
	b.intercept = nil
	b.wait(75 * time.Second)
	b.expect(stored.Served, old)
}

func TestAStreamOfTopicsOnALargePeerMakesOneLotASecond(t *testing.T) {
	const known, more = 2500, 50
	b := newBench(t)
	b.assign(threads(0, known)...)
	b.requests = nil
	for number := known; number < known+more; number++ {
		b.assign(thread(number))
		b.wait(100 * time.Millisecond)
	}
	forThreads := func(r request) bool { return r.reconciling && r.filters[0].Tags["E"] != nil }
	actortest.Equal(t, "lots", b.asked(forThreads), seconds(1, 2, 3, 4, 5))
}

func TestTopicsThatComeWhileHistoryIsFetchedShareRequests(t *testing.T) {
	b := newBench(t)
	var stalled wire.Outgoing
	b.intercept = func(frame wire.Outgoing) bool {
		if stalled == nil && is[wire.ReconcileOpen](frame) {
			stalled = frame
			return true
		}
		return false
	}
	b.info.Negentropy = true
	b.assign(identifier)
	for number := range 20 {
		b.events = append(b.events, reply(number))
		b.assign(thread(number))
		b.wait(300 * time.Millisecond)
	}
	live := actortest.Event("carol", 1111, 0, "E|"+thread(19).Value)
	b.publish(live)
	b.settle()
	b.expect(stored.Served, live)

	b.current.answer(stalled)
	b.wait(time.Second)
	b.expect(stored.Served, b.events...)
	forThreads := func(r request) bool { return r.reconciling && r.filters[0].Tags["E"] != nil }
	actortest.Equal(t, "reconciliations of threads", len(b.asked(forThreads)), 1)
	actortest.Equal(t, "a page was asked for", slices.ContainsFunc(b.requests, func(r request) bool { return r.filters[0].Until != nil }), false)
}
