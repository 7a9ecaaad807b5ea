package client

import (
	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// publisher submits a connection's events. A client may send a pull request
// and a comment on it without waiting in between, but the two go to different
// actors. So an event waits until those sent to the other kind of actor are judged.
type publisher struct {
	waiting []publication
	// credits has an entry for each submission that awaits its verdict.
	credits map[wire.ID][]int64
	role    messages.Role
}

type publication struct {
	event   *wire.Event
	judge   messages.Address
	vouched bool
	credit  int64
}

func (p *publisher) add(event *wire.Event, vouched bool, credit int64) {
	p.waiting = append(p.waiting, publication{event: event, judge: admission.Judge(event), vouched: vouched, credit: credit})
}

// next returns the submissions that can go now.
func (p *publisher) next(self messages.Address) (letters []messages.Letter) {
	for len(p.waiting) > 0 && (len(p.credits) == 0 || p.waiting[0].judge.Role == p.role) {
		first := p.waiting[0]
		p.waiting[0] = publication{}
		p.waiting, p.role = p.waiting[1:], first.judge.Role
		if p.credits == nil {
			p.credits = map[wire.ID][]int64{}
		}
		p.credits[first.event.ID] = append(p.credits[first.event.ID], first.credit)
		submit := messages.Submit{Event: first.event, Origin: stored.FromUser, Vouched: first.vouched, ReplyTo: self}
		letters = append(letters, messages.Letter{To: first.judge, Message: submit})
	}
	return letters
}

// judged returns the credit of a submission. After a crash elsewhere a verdict
// may come twice, and the second is not awaited.
func (p *publisher) judged(id wire.ID) (credit int64, awaited bool) {
	credits := p.credits[id]
	if len(credits) == 0 {
		return 0, false
	}
	if p.credits[id] = credits[1:]; len(credits) == 1 {
		delete(p.credits, id)
	}
	return credits[0], true
}

func (p *publisher) drained() bool { return len(p.waiting) == 0 && len(p.credits) == 0 }
