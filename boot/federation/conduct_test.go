package federation

import (
	"bytes"
	"slices"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

func TestRefusedRequestsAreTriedAgain(t *testing.T) {
	t.Parallel()
	for name, isLive := range map[string]bool{"live": true, "history": false} {
		t.Run(name, func(t *testing.T) {
			refusals := 2
			relay := newScene(t).startRelay(quirks{pagesOnly: true, intercept: func(session *session, request wire.Request) bool {
				subscribe, ok := request.(wire.Subscribe)
				if !ok || refusals == 0 || live(subscribe.Filters[0]) != isLive || (!isLive && session.relay.results(subscribe) == nil) {
					return false
				}
				refusals--
				session.say(wire.Closed{ID: subscribe.ID, Verdict: wire.Refuse(wire.Failed, "the database is busy")})
				return true
			}})
			expectSync(relay, threads(5))
		})
	}
}

func TestWhatIsMissedAfterCLOSEDIsFetched(t *testing.T) {
	relay := newScene(t).startRelay(quirks{})
	node, project, history := relay.hostWith(threads(1))
	node.awaitServed(history...)
	relay.awaitRound()
	missed := project.owner.comment(history[0])
	relay.store(missed)
	relay.eachSubscription(func(session *session, id wire.SubscriptionID) {
		delete(session.subscriptions, id)
		session.say(wire.Closed{ID: id, Verdict: wire.Refuse(wire.Failed, "shutting down idle subscriptions")})
	})
	node.awaitServed(missed)
}

func TestAuthenticationChallenge(t *testing.T) {
	bothWays(t, func(scene *scene, pagesOnly bool) {
		var signedIn *wire.Event
		refusal := wire.Refuse("auth-required", "members only")
		relay := scene.startRelay(quirks{
			pagesOnly: pagesOnly,
			greet:     func(session *session) { session.say(wire.Challenge{Text: "riddle"}) },
			intercept: func(session *session, request wire.Request) bool {
				if answer, found := bytes.CutPrefix(session.frame, []byte(`["AUTH",`)); found {
					if signedIn, _ = wire.ParseEvent(answer[:len(answer)-1]); signedIn != nil {
						session.say(wire.OK{EventID: signedIn.ID.String(), Verdict: wire.Served})
					}
				} else if subscribe, ok := request.(wire.Subscribe); ok && signedIn == nil {
					session.say(wire.Closed{ID: subscribe.ID, Verdict: refusal})
				} else if open, ok := request.(wire.ReconcileOpen); ok && signedIn == nil {
					session.say(wire.ReconcileError{ID: open.ID, Verdict: refusal})
				} else {
					return false
				}
				return true
			},
		})
		expectSync(relay, threads(5))
		relay.inTurn(func() {
			if signedIn.Kind != wire.KindAuthentication || signedIn.Value("challenge") != "riddle" || signedIn.Value("relay") != string(relay.url) {
				scene.Errorf("the node signed in with %s", signedIn.JSON)
			}
		})
	})
}

func TestNeedlessChallengeIsNotAnswered(t *testing.T) {
	relay := newScene(t).startRelay(quirks{
		greet: func(session *session) { session.say(wire.Challenge{Text: "who is there?"}) },
		intercept: func(session *session, _ wire.Request) bool {
			if bytes.HasPrefix(session.frame, []byte(`["AUTH"`)) {
				t.Error("the node showed its key")
			}
			return false
		},
	})
	expectSync(relay, threads(1))
}

func TestRateLimitsStopRequests(t *testing.T) {
	t.Parallel()
	for name, reply := range map[string]func(wire.SubscriptionID) wire.Reply{
		"NOTICE": func(wire.SubscriptionID) wire.Reply { return wire.Notice{Text: "Rate limit exceeded"} },
		"CLOSED": func(id wire.SubscriptionID) wire.Reply {
			return wire.Closed{ID: id, Verdict: wire.Refuse(wire.RateLimited, "easy there")}
		},
	} {
		t.Run(name, func(t *testing.T) {
			scene := newScene(t)
			requests := 0
			strict := scene.startRelay(quirks{intercept: func(session *session, request wire.Request) bool {
				if subscribe, ok := request.(wire.Subscribe); ok {
					session.say(reply(subscribe.ID))
				}
				if filtersOf(request) != nil {
					requests++
				}
				return true
			}})
			lenient := scene.startRelay(quirks{})
			node, project, _ := lenient.hostWith(threads(0), strict.url)
			scene.eventually("the first request", func() bool { return len(strict.seen().requests) > 0 })
			// Each thread is a reason to ask both relays, and takes longer than a backoff.
			for range 5 {
				events := project.threads(1)
				lenient.publish(events...)
				node.awaitServed(events...)
			}
			strict.inTurn(func() {
				if websockets := strict.seen().websockets; requests != 1 || websockets != 1 {
					t.Errorf("%d requests on %d websockets", requests, websockets)
				}
			})
		})
	}
}

// forge changes the first character of one field.
func forge(event *wire.Event, field string) []byte {
	forged := bytes.Clone(event.JSON)
	at := bytes.Index(forged, []byte(`"`+field+`":"`)) + len(field) + len(`"":"`)
	forged[at] = "01"[1-forged[at]%2]
	return forged
}

func TestForgedAndUnaskedEventsAreDropped(t *testing.T) {
	bothWays(t, func(scene *scene, pagesOnly bool) {
		var junk [][]byte
		var unwanted []*wire.Event
		relay := scene.startRelay(quirks{pagesOnly: pagesOnly, intercept: func(session *session, request wire.Request) bool {
			if subscribe, ok := request.(wire.Subscribe); ok {
				for _, data := range junk {
					session.say(wire.Match{ID: subscribe.ID, JSON: data})
				}
			}
			return false
		}})
		node, _, history := relay.hostWith(func(project *project) []*wire.Event {
			history := project.threads(5)
			// A client could publish that server list, but no filter asks for it.
			unwanted = []*wire.Event{project.issue(), project.issue(), scene.newPerson().signAt(1, wire.KindServerList)}
			// A forgery must not spoil the id of the real event that follows it.
			junk = [][]byte{forge(unwanted[0], "content"), forge(unwanted[1], "sig"), unwanted[2].JSON, forge(history[0], "sig"), []byte(`{}`)}
			return history
		})
		node.awaitServed(history...) // whose signatures the client checks
		relay.awaitRound()
		node.expectUnserved(unwanted...)
		node.publish(unwanted...)
	})
}

func flood(frames int) func(*session) {
	return func(session *session) {
		junk := []wire.Reply{wire.Notice{Text: "hello"}, wire.EndOfStored{ID: "nobody's"}, wire.Match{ID: "nobody's", JSON: []byte(`{}`)}}
		session.say(slices.Repeat(junk, frames/len(junk))...)
	}
}

func TestFloodOfJunkLosesNoEventBehindIt(t *testing.T) {
	expectSync(newScene(t).startRelay(quirks{greet: flood(3 * limits.PeerJunk)}), threads(5))
}

func TestFloodOfEventsIsTakenWhole(t *testing.T) {
	relay := newScene(t).startRelay(quirks{})
	node, _, history := relay.hostWith(threads(1))
	node.awaitServed(history...)
	commenter := relay.newPerson()
	var comments []*wire.Event
	for range 8 * limits.InboxBytes / limits.InboxMessageBytes {
		comments = append(comments, commenter.comment(history[0]))
	}
	relay.publish(comments...)
	node.awaitServed(comments...)
	if count := relay.seen().websockets; count != 1 {
		t.Errorf("%d websockets", count)
	}
}

// The good relay must be done before the node's real deadlines for the others pass, so this runs alone.
func TestBadPeersDelayNoOther(t *testing.T) {
	scene := newSoleScene(t)
	mute := scene.startRelay(quirks{intercept: func(*session, wire.Request) bool { return true }})
	flooding := scene.startRelay(quirks{greet: flood(100 * limits.PeerJunk)})
	dropping := scene.startRelay(quirks{greet: func(session *session) { _ = session.conn.Close() }})
	deaf := scene.listen() // connections wait in its backlog
	defer deaf.Close()
	good := scene.startRelay(quirks{})
	node, project, history := good.hostWith(threads(10), mute.url, flooding.url, dropping.url, urlOf(deaf))
	node.awaitServed(history...)
	news := project.threads(1)
	good.publish(news...)
	node.awaitServed(news...)

	// The node had given up on none of those that make it wait.
	for _, waitedFor := range []*relay{mute, flooding} {
		if count := waitedFor.seen().websockets; count != 1 || len(waitedFor.visitors()) != 1 {
			t.Errorf("%s had %d websockets, and has %d", waitedFor.url, count, len(waitedFor.visitors()))
		}
	}
	if node.log.has("connect to " + string(urlOf(deaf))) {
		t.Error("the handshake with the deaf relay had timed out")
	}
}
