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
	// costs has an entry for each submission that awaits its verdict.
	costs map[wire.ID][]cost
	role  messages.Role
	// bytes is the memory of the events that wait or await a verdict.
	bytes int64
}

// cost is what an event ties up until it is judged.
type cost struct{ credit, bytes int64 }

type publication struct {
	event   *wire.Event
	judge   messages.Address
	vouched bool
	cost    cost
}

func (p *publisher) add(event *wire.Event, vouched bool, tied cost) {
	p.bytes += tied.bytes
	p.waiting = append(p.waiting, publication{event: event, judge: admission.Judge(event), vouched: vouched, cost: tied})
}

// next returns the submissions that can go now.
func (p *publisher) next(self messages.Address) (letters []messages.Letter) {
	for len(p.waiting) > 0 && (len(p.costs) == 0 || p.waiting[0].judge.Role == p.role) {
		first := p.waiting[0]
		p.waiting[0] = publication{}
		p.waiting, p.role = p.waiting[1:], first.judge.Role
		if p.costs == nil {
			p.costs = map[wire.ID][]cost{}
		}
		p.costs[first.event.ID] = append(p.costs[first.event.ID], first.cost)
		submit := messages.Submit{Event: first.event, Origin: stored.FromUser, Vouched: first.vouched, ReplyTo: self}
		letters = append(letters, messages.Letter{To: first.judge, Message: submit})
	}
	return letters
}

// judged returns the credit of a submission. After a crash elsewhere a verdict
// may come twice, and the second is not awaited.
func (p *publisher) judged(id wire.ID) (credit int64, awaited bool) {
	costs := p.costs[id]
	if len(costs) == 0 {
		return 0, false
	}
	p.costs[id] = costs[1:]
	if len(costs) == 1 {
		delete(p.costs, id)
	}
	p.bytes -= costs[0].bytes
	return costs[0].credit, true
}

func (p *publisher) drained() bool { return len(p.waiting) == 0 && len(p.costs) == 0 }
