package peer

import (
	"regexp"
	"strings"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// Relays word these freely, and often in a NOTICE that names no subscription.
var (
	saysSlowDown = regexp.MustCompile(`(?i)rate.?limit|too fast|slow down|\bper (sec|min|hour)`)
	saysNoSlot   = regexp.MustCompile(`(?i)(too many|maximum|limit).*(subscription|\bsubs\b|\breqs\b)|subscription.*(limit|exceed)`)
)

// lacksSlot tells a cap on subscriptions from one on their rate, which relays give the same prefix.
func lacksSlot(text string) bool {
	return saysNoSlot.MatchString(text) && !saysSlowDown.MatchString(strings.TrimPrefix(text, string(wire.RateLimited)+":"))
}

// junk slows the reading of a relay that sends what nobody asked for. Hanging
// up instead would lose the good events behind it, on every connection.
type junk struct {
	count     int
	countedAt time.Time
	// withheld is credit that the connection gets back at releaseAt.
	withheld  int64
	releaseAt time.Time
}

func (j *junk) add(upstream actors.Upstream, credit int64, now time.Time) {
	if now.Sub(j.countedAt) >= time.Second {
		j.count, j.countedAt = 0, now
	}
	if j.count++; j.count <= limits.PeerJunk {
		upstream.Grant(credit)
		return
	}
	j.withheld, j.releaseAt = j.withheld+credit, j.countedAt.Add(time.Second)
}

func (j *junk) release(upstream actors.Upstream, now time.Time) {
	if actors.Due(j.releaseAt, now) {
		upstream.Grant(j.withheld)
		j.withheld, j.releaseAt = 0, time.Time{}
	}
}

func (a *Actor) heard(ctx actors.Context, frame messages.Heard, now time.Time) {
	s := a.session
	match, isMatch := frame.Reply.(wire.Match)
	switch {
	case !isMatch && a.answered(frame.Reply, now):
		s.upstream.Grant(frame.Credit)
	case frame.Event != nil && s.job.requesting(match.ID) && a.jobReceived(frame.Event, now):
		a.download(ctx, frame, s.job)
	case frame.Event != nil && a.follows(match.ID, frame.Event):
		a.download(ctx, frame, nil)
	default:
		s.junk.add(s.upstream, frame.Credit, now)
	}
}

// follows reports whether an event is one that a live subscription asked for.
func (a *Actor) follows(id wire.SubscriptionID, event *wire.Event) bool {
	following := a.session.live.find(id)
	return following != nil && following.matches(event) && (!following.wide || a.topics.cover(event))
}

// answered acts on a frame other than an event, and reports whether it was of any use.
func (a *Actor) answered(reply wire.Reply, now time.Time) bool {
	s := a.session
	switch reply := reply.(type) {
	case wire.EndOfStored:
		if following := s.live.find(reply.ID); following != nil {
			following.answerBy = time.Time{}
			s.live.linger(now)
		} else if s.job.requesting(reply.ID) {
			a.jobAnswered()
		} else {
			return false
		}
	case wire.Closed:
		return a.refused(reply.ID, reply.Verdict, now)
	case wire.ReconcileError:
		return a.refused(reply.ID, reply.Verdict, now)
	case wire.ReconcileMessage:
		if s.job == nil || s.job.id != reply.ID || s.job.stage != reconciling {
			return false
		}
		a.reconciled(reply.Message, now)
	case wire.Challenge:
		s.challenge = reply.Text
		s.signIn()
		return false
	case wire.OK:
		// The only event that the node ever sends is its signing in.
		if s.haveSignedIn && s.mustSignIn {
			s.mustSignIn, s.signInBy = false, time.Time{}
		}
		return false
	case wire.Notice:
		a.noticed(reply.Text, now)
		return false
	default:
		return false
	}
	return true
}

// signIn shows the node's key only to a relay that serves nothing without it.
func (s *session) signIn() {
	if s.mustSignIn && !s.haveSignedIn && s.challenge != "" {
		s.upstream.Authenticate(s.challenge)
		s.haveSignedIn = true
	}
}

// refused handles CLOSED and NEG-ERR. Some reasons say to wait and try the same again.
func (a *Actor) refused(id wire.SubscriptionID, verdict wire.Verdict, now time.Time) bool {
	s := a.session
	following, isJob := s.live.find(id), s.job != nil && s.job.id == id
	if following == nil && !isJob {
		return false
	}
	a.log.Debug("a peer refused a request", "reason", wire.Excerpt(verdict.String()))
	others := len(s.live.subscriptions) + s.jobSlots() - 1
	blameless := true
	switch {
	case lacksSlot(verdict.Reason) && others > 0 && (!isJob || s.job.stage != reconciling):
		s.capSlots(others, now)
	case verdict.Prefix == wire.RateLimited || saysSlowDown.MatchString(verdict.Reason):
		a.stayQuiet(now.Add(throttledPause))
	case verdict.Prefix == wire.AuthRequired && (!s.haveSignedIn || s.mustSignIn) && s.awaitSignIn(now):
	default:
		blameless = false
	}
	switch {
	case following != nil:
		a.liveEnded(following, blameless, now)
	case blameless:
		a.postponeJob()
	case s.job.stage == reconciling:
		a.page()
	default:
		a.failJob(now)
	}
	return true
}

// awaitSignIn reports false once waiting has been tried in vain.
func (s *session) awaitSignIn(now time.Time) bool {
	if s.mustSignIn {
		return now.Before(s.signInBy)
	}
	s.mustSignIn, s.signInBy = true, now.Add(patience)
	s.signIn()
	return true
}

func (a *Actor) noticed(text string, now time.Time) {
	s := a.session
	a.log.Debug("notice from a peer", "text", wire.Excerpt(text))
	switch {
	case lacksSlot(text):
		// Whatever is still unanswered was turned away, so there is no need to wait for it.
		for _, each := range s.live.subscriptions {
			if !each.answerBy.IsZero() {
				each.answerBy = now
			}
		}
		if s.jobSlots() > 0 && !s.job.heard {
			s.job.answerBy = now
		}
	case saysSlowDown.MatchString(text):
		a.stayQuiet(now.Add(throttledPause))
		for _, each := range s.live.unanswered() {
			a.liveEnded(each, true, now)
		}
		if s.job != nil && s.job.id != "" {
			a.postponeJob()
		}
	case s.job != nil && s.job.stage == reconciling && !s.job.heard && !s.reconciles:
		// This is how most relays without NIP-77 answer it.
		s.noNegentropy = !s.info.Negentropy
		a.page()
	}
}
