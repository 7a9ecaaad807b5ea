package witness

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/actors/release"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// docket pairs a judge's verdicts with the events submitted to it.
type docket struct {
	witness *Witness
	// open are answered in order, so a search nearly always ends at the first.
	open []messages.Submit
}

// answered looks at a letter from the judge. A verdict may be wrapped, to travel through repo actors.
func (d *docket) answered(message messages.Message, now func() time.Time) {
	switch message := message.(type) {
	case messages.Settle:
		d.answered(message.Then.Message, now)
	case messages.Submit:
		d.take(message.Event.ID) // another identifier is to judge it
	case messages.Judged:
		if submit, found := d.take(message.ID); found {
			d.witness.Metrics.Judged(submit.Origin, message.Verdict)
			if verdict := message.Verdict; !verdict.Accepted || (verdict.Prefix == wire.Duplicate && verdict != wire.Repeated) {
				d.witness.Memory.turnedDown(submit, verdict, now())
			}
		}
	}
}

func (d *docket) take(id wire.ID) (submit messages.Submit, found bool) {
	at := slices.IndexFunc(d.open, func(each messages.Submit) bool { return each.Event.ID == id })
	if at < 0 {
		return submit, false
	}
	submit = d.open[at]
	copy(d.open[1:], d.open[:at])
	d.open[0], d.open = messages.Submit{}, d.open[1:]
	return submit, true
}

type watchedRelease struct {
	watched
	docket docket
}

func (w *watchedRelease) Receive(ctx actors.Context, message messages.Message) {
	switch message := message.(type) {
	case messages.Submit:
		w.docket.open = append(w.docket.open, message)
	case release.Written:
		if message.Err != nil {
			w.witness.Metrics.StoreFails.Inc()
		}
		if message.Changed.Policy && w.witness.PolicyChanged != nil {
			w.witness.PolicyChanged()
		}
		if len(message.Changed.Removed) > 0 {
			w.witness.Memory.removed(message.Changed, message.Purged, ctx.Now())
		}
		now := ctx.Now
		for _, letter := range message.Letters() {
			w.docket.answered(letter.Message, now)
		}
	}
	w.Actor.Receive(ctx, message)
}

type watchedRepo struct {
	watched
	repo     *repo.Actor
	docket   docket
	outbox   outbox
	attempts int
	hunting  bool
}

// outbox is a context that shows a docket what is sent.
type outbox struct {
	actors.Context
	docket *docket
}

func (o *outbox) Send(to messages.Address, message messages.Message) {
	o.docket.answered(message, o.Now)
	o.Context.Send(to, message)
}

func (w *watchedRepo) Receive(ctx actors.Context, message messages.Message) {
	switch message := message.(type) {
	case messages.Submit:
		w.docket.open = append(w.docket.open, message)
	case messages.EndPush:
		w.witness.Metrics.PushedBytes.Add(float64(message.Bytes))
	case messages.Committed:
		for _, fate := range w.repo.Fates(message) {
			w.met(fate, ctx.Now())
		}
	}
	w.outbox = outbox{Context: ctx, docket: &w.docket}
	w.Actor.Receive(&w.outbox, message)
	if begun := w.repo.Attempts(); begun > w.attempts {
		w.witness.Metrics.Attempts.Add(float64(begun - w.attempts))
		w.attempts = begun
	}
	w.setHunting(w.repo.Hunting())
}

func (w *watchedRepo) Abandon(ctx actors.Context, message messages.Message) {
	w.setHunting(false)
	w.watched.Abandon(&outbox{Context: ctx, docket: &w.docket}, message)
}

func (w *watchedRepo) setHunting(hunting bool) {
	switch {
	case hunting && !w.hunting:
		w.witness.Metrics.Hunts.Inc()
	case !hunting && w.hunting:
		w.witness.Metrics.Hunts.Dec()
	}
	w.hunting = hunting
}

func (w *watchedRepo) met(fate messages.Fate, now time.Time) {
	if fate.Released && fate.Record.Status == stored.Held {
		w.witness.Metrics.Released(fate.Record.Hold, now)
	}
	if fate.Expired {
		w.witness.Metrics.Expired(fate.Record.Event.Kind)
	}
	w.witness.Memory.decided(fate, now)
}
