package scenario

import (
	"slices"
	"strconv"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// draft is an event that may still gain tags, because it can name later ones.
type draft struct {
	wire.Draft
	line       int
	name       string
	who        history.Person
	identifier nip34.Identifier
	// event and its copies are what steps hold. They are filled in at the end.
	event  *wire.Event
	copies []*wire.Event
}

// mention is a use of an event's name. Resolving it returns a problem, or "".
type mention struct {
	line    int
	name    string
	resolve func(*draft) string
}

var initials = map[wire.Kind]string{
	wire.KindAnnouncement: "A", wire.KindState: "S", wire.KindPullRequest: "P", kindIssue: "I", kindComment: "C", wire.KindDeletion: "D",
	wire.KindVanish: "V",
}

func (p *parser) newDraft(who history.Person, kind wire.Kind, identifier nip34.Identifier) *draft {
	d := &draft{Draft: wire.Draft{Kind: kind}, line: p.number, who: who, identifier: identifier, event: new(wire.Event)}
	if identifier != "" {
		d.Tags = nostr.Tags{{"d", string(identifier)}}
		p.touched = append(p.touched, nip34.Repository{Owner: history.Key(who), Identifier: identifier})
	}
	return d
}

// define gives a draft the name and the date that its line left out. Undated
// events are dated in the order they are written, as a careful client's are.
func (p *parser) define(d *draft) {
	number, stamp := 1, wire.TimestampOf(Start.Add(p.now))
	for _, earlier := range p.drafts {
		if earlier.Kind == d.Kind {
			number++
		}
		if earlier.Kind == d.Kind && d.identifier != "" && earlier.identifier == d.identifier {
			stamp = max(stamp, earlier.CreatedAt+1)
		} else if (d.Kind == wire.KindDeletion || d.Kind == wire.KindVanish) && earlier.who == d.who {
			stamp = max(stamp, earlier.CreatedAt)
		}
	}
	if d.name == "" {
		d.name = initials[d.Kind] + strconv.Itoa(number)
	}
	if d.CreatedAt == 0 {
		d.CreatedAt = stamp
	}
	if earlier := p.draft(d.name); earlier != nil {
		p.fail("%s already names the event on line %d", d.name, earlier.line)
	}
	d.event.ID = history.EventID(d.name)
	p.drafts = append(p.drafts, d)
}

func (p *parser) draft(name string) *draft {
	if at := slices.IndexFunc(p.drafts, func(d *draft) bool { return d.name == name }); at >= 0 {
		return p.drafts[at]
	}
	return nil
}

func (d *draft) address() string {
	return wire.Address{Kind: d.Kind, Author: history.Key(d.who), D: string(d.identifier)}.String()
}

// mention reads an event's name and returns its id.
func (p *parser) mention(resolve func(*draft) string) wire.ID {
	name := p.word("an event's name")
	p.mentions = append(p.mentions, mention{line: p.number, name: name, resolve: resolve})
	return history.EventID(name)
}

func (p *parser) buildEvents() *Mistake {
	for _, each := range p.mentions {
		named := p.draft(each.name)
		if named == nil {
			return &Mistake{Line: each.line, Problem: "no event is named " + wire.Excerpt(each.name)}
		}
		if problem := each.resolve(named); problem != "" {
			return &Mistake{Line: each.line, Problem: problem}
		}
	}
	for _, d := range p.drafts {
		// Signatures are checked before an event reaches an actor, so these need none.
		event, err := wire.Assemble(&nostr.Event{
			ID: d.event.ID.String(), PubKey: history.Key(d.who).String(), Sig: strings.Repeat("0", 128),
			CreatedAt: nostr.Timestamp(d.CreatedAt), Kind: int(d.Kind), Tags: d.Tags,
		})
		if err != nil {
			return &Mistake{Line: d.line, Problem: err.Error()}
		}
		if d.Kind == wire.KindState {
			if _, err := nip34.ParseState(event); err != nil {
				return &Mistake{Line: d.line, Problem: err.Error()}
			}
		}
		for _, held := range append(d.copies, d.event) {
			*held = *event
		}
	}
	return nil
}
