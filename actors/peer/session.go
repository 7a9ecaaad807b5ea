package peer

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

const (
	// patience is how long a relay may take to answer, or to send the next event of an answer.
	patience = 10 * time.Second
	// roundInterval is between reconciliations of everything. A relay that takes
	// too few subscriptions to change them without a gap gets one within gappyRoundInterval.
	roundInterval      = 24 * time.Hour
	gappyRoundInterval = 10 * time.Minute
	// gapReach is how far back those go without NIP-77, which downloads all that it covers.
	gapReach = 48 * time.Hour
	// capMemory is how long a cap on subscriptions is believed. The relay may only have been slow.
	capMemory = roundInterval
	// mostFatalOpens is when hanging up is taken for a relay's answer to NIP-77.
	mostFatalOpens = 2
)

// What is assumed of a relay that does not say, and the most that is asked of one that does.
const (
	usualSubscriptions = 20
	usualFilters       = 10
	usualLimit         = 500
	usualFrameBytes    = 60_000
	leastFrameBytes    = 4 * limits.KiB
)

// session is one connection, and what has been learned of the relay during it.
type session struct {
	call     uint64
	upstream actors.Upstream
	open     bool
	openedAt time.Time
	info     messages.RelayInfo

	// slots is how many subscriptions the relay takes at once, and frameBytes how large a frame.
	slots      int
	frameBytes int
	// cappedAt is when slots was last lowered.
	cappedAt time.Time
	// largestPage is the best guess at a silent cap on results.
	largestPage int
	// reconciles is set once NIP-77 has worked, and noNegentropy once it is known not to.
	reconciles, noNegentropy bool

	challenge                string
	mustSignIn, haveSignedIn bool
	// signInBy is how long requests wait for that.
	signInBy time.Time

	serial int
	live   live
	job    *job
	// roundAt is when the next round is due, and gapAt one to fill a gap that the node made.
	roundAt, gapAt time.Time
	junk           junk
}

func (s *session) newID() wire.SubscriptionID {
	s.serial++
	return wire.SubscriptionID("g" + strconv.Itoa(s.serial))
}

func (s *session) pageLimit() int { return min(cmp.Or(s.info.MaxLimit, usualLimit), usualLimit) }

func (s *session) statedSlots() int { return cmp.Or(s.info.MaxSubscriptions, usualSubscriptions) }

func (s *session) capSlots(slots int, now time.Time) {
	s.slots, s.cappedAt, s.live.outdated = slots, now, true
}

func (a *Actor) current(call uint64) bool { return a.session != nil && a.session.call == call }

func (a *Actor) connected(info messages.RelayInfo, now time.Time) {
	s := a.session
	s.open, s.openedAt, s.info = true, now, info
	s.slots = s.statedSlots()
	s.frameBytes = max(min(cmp.Or(info.MaxMessageBytes, usualFrameBytes), usualFrameBytes), limits.KiB)
	// Reconciling shows the relay the ids of this node's events.
	s.noNegentropy = info.Outsider || a.settings.Sync.DisableNegentropy || s.frameBytes < 2*leastFrameBytes || now.Before(a.pageUntil)
	s.live.outdated, s.roundAt, a.followAt = true, now, now
	a.log.Debug("connected")
}

func (a *Actor) hungUp(end messages.HungUp, now time.Time) {
	s := a.session
	if s.open && now.Sub(s.openedAt) >= steady {
		a.failures = 0
	}
	if j := s.job; j == nil || j.stage != reconciling || j.id == "" || j.heard || s.reconciles {
		a.fatalOpens = 0
	} else if a.fatalOpens++; a.fatalOpens >= mostFatalOpens {
		a.pageUntil = now.Add(roundInterval)
	}
	a.hangUp()
	if a.self = end.Self; a.self {
		a.log.Info("not syncing with a relay that is this node")
		return
	}
	pause := a.backoff(a.failures)
	if end.Throttled {
		pause = max(pause, throttledPause)
	}
	// A relay that has gone for good would otherwise fill the log.
	if a.failures == 0 {
		a.log.Warn("lost a peer", "detail", end.Detail, "retry", pause)
	} else {
		a.log.Debug("could not reach a peer", "detail", end.Detail, "retry", pause)
	}
	a.failures++
	a.stayQuiet(now.Add(pause))
}

// hangUp puts the unfinished task last, in case it is what makes the relay hang up.
func (a *Actor) hangUp() {
	if a.session == nil {
		return
	}
	a.session.upstream.Close()
	if j := a.session.job; j != nil && j.stage != finishing && j.failures < mostTaskFailures {
		j.failures++
		a.tasks = append(a.tasks, j.task)
	}
	a.session = nil
}

func (a *Actor) stayQuiet(until time.Time) {
	if until.After(a.quietUntil) {
		a.quietUntil = until
	}
}

// converse subscribes first and fetches history second, so that nothing falls between the two.
func (a *Actor) converse(ctx actors.Context, now time.Time) {
	s := a.session
	s.junk.release(s.upstream, now)
	if a.checkDeadlines(now); a.session == nil || now.Before(a.quietUntil) || now.Before(s.signInBy) {
		return
	}
	if actors.Due(s.cappedAt, now.Add(-capMemory)) {
		s.slots, s.cappedAt, s.live.outdated = s.statedSlots(), time.Time{}, true
	}
	s.closeSuperseded(now)
	// Starting before planning gives a round one turn between two lots of new topics.
	if s.readyForJob() {
		a.startJob(now)
	}
	if s.live.settled() {
		a.plan(now)
		a.follow(now)
	}
	if s.readyForJob() {
		a.startJob(now)
	}
	a.driveJob(ctx, now)
}

// readyForJob waits for replaced subscriptions to close only if it needs their slot.
func (s *session) readyForJob() bool {
	return s.job == nil && (s.live.settled() || (len(s.live.unanswered()) == 0 && len(s.live.subscriptions) < s.slots))
}

// checkDeadlines does not blame the relay for a silence that is the node not reading.
func (a *Actor) checkDeadlines(now time.Time) {
	s := a.session
	reading := len(a.downloads.judging) == 0 && s.junk.withheld == 0
	for _, each := range slices.Clone(s.live.subscriptions) {
		if actors.Due(each.answerBy, now) {
			if each.answerBy = now.Add(patience); reading {
				a.liveUnanswered(each, now)
			}
		}
	}
	if j := s.job; j != nil && actors.Due(j.answerBy, now) {
		if j.answerBy = now.Add(patience); reading {
			a.jobUnanswered(now)
		}
	}
}
