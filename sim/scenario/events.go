package scenario

import (
	"slices"
	"strconv"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// These stand for every event that names no git object.
const (
	kindComment wire.Kind = 1111
	kindIssue   wire.Kind = 1621
)

func (p *parser) announcement(who history.Person) Action {
	identifier := p.identifier()
	d := p.newDraft(who, wire.KindAnnouncement, identifier)
	var clones []string
	named := p.allNodes()
	roles := func(name string, times ...string) {
		for _, key := range list(p.line, func() wire.PubKey { return p.person(p.word("a person")) }) {
			d.Tags = append(d.Tags, append(nostr.Tag{name, key.String()}, times...))
		}
	}
	offer := p.clauses(d, func() bool {
		switch {
		case p.accept("on"):
			clones = append(clones, p.sources(identifier)...)
		case p.accept("elsewhere"):
			named = nil
		case p.accept("naming"):
			named = list(p.line, func() string { return p.allNodes()[p.node(p.word("a node"))] })
		case p.accept("listing"):
			roles("m")
		case p.accept("leading"):
			roles("M")
		case p.accept("moderating"):
			roles("o")
		case p.accept("ended"):
			roles("m", "1", "2")
		default:
			return false
		}
		return true
	})
	relays := nostr.Tag{"relays"}
	for i, node := range named {
		clones = slices.Insert(clones, i, SiteOf(node).CloneURL(nip34.Repository{Owner: history.Key(who), Identifier: identifier}))
		relays = append(relays, SiteOf(node).RelayURL())
	}
	if named != nil {
		d.Tags = append(d.Tags, relays)
	}
	d.Tags = append(d.Tags, append(nostr.Tag{"clone"}, clones...))
	return offer
}

func (p *parser) sources(identifier nip34.Identifier) []string {
	return list(p.line, func() string { return string(p.source(p.word("a server"), identifier)) })
}

func (p *parser) state(who history.Person) Action {
	d := p.newDraft(who, wire.KindState, p.identifier())
	if !p.accept("nothing") {
		for _, command := range p.commands(false) {
			if !command.Name.Stated() {
				p.fail("a state has only branches and tags, not %s", history.RefName(command.Name))
			}
			d.Tags = append(d.Tags, nostr.Tag{string(command.Name), string(command.Target)})
		}
	}
	return p.clauses(d, func() bool {
		found := p.accept("head")
		if found {
			d.Tags = append(d.Tags, nostr.Tag{"HEAD", "ref: " + string(p.ref(p.word("a branch")))})
		}
		return found
	})
}

func (p *parser) pullRequest(who history.Person) Action {
	d := p.newDraft(who, wire.KindPullRequest, "")
	d.Tags = append(d.Tags, nostr.Tag{"c", string(p.commit(p.word("a commit")))})
	choice(p.line, "to")
	repositories := list(p.line, func() nip34.Repository { return p.repository(who) })
	for _, repository := range repositories {
		d.Tags = append(d.Tags, nostr.Tag{"a", repository.Address().String()})
	}
	return p.clauses(d, func() bool {
		found := p.accept("on")
		if found {
			d.Tags = append(d.Tags, append(nostr.Tag{"clone"}, p.sources(repositories[0].Identifier)...))
		}
		return found
	})
}

func (p *parser) issue(who history.Person) Action {
	d := p.newDraft(who, kindIssue, "")
	choice(p.line, "to")
	d.Tags = append(d.Tags, nostr.Tag{"a", p.repository(who).Address().String()})
	return p.clauses(d, func() bool { return false })
}

func (p *parser) comment(who history.Person) Action {
	d := p.newDraft(who, kindComment, "")
	choice(p.line, "on")
	p.mention(func(parent *draft) string {
		if parent.Kind == wire.KindAnnouncement {
			d.Tags = append(d.Tags, nostr.Tag{"A", parent.address()})
		} else {
			d.Tags = append(d.Tags, nostr.Tag{"E", parent.event.ID.String()})
		}
		return ""
	})
	return p.clauses(d, func() bool { return false })
}

func (p *parser) deletion(who history.Person) Action {
	d := p.newDraft(who, wire.KindDeletion, "")
	byAddress := false
	for first := true; first || p.more(); first = false {
		p.mention(func(target *draft) string {
			switch {
			case !byAddress:
				d.Tags = append(d.Tags, nostr.Tag{"e", target.event.ID.String()})
			case target.Kind.Addressable():
				d.Tags = append(d.Tags, nostr.Tag{"a", target.address()})
			default:
				return target.name + " has no address: only announcements and states do"
			}
			return ""
		})
	}
	return p.clauses(d, func() bool {
		found := p.accept("by") && choice(p.line, "address") != ""
		byAddress = byAddress || found
		return found
	})
}

func (p *parser) vanishing(who history.Person) Action {
	d := p.newDraft(who, wire.KindVanish, "")
	d.Tags = append(d.Tags, nostr.Tag{"relay", "ALL_RELAYS"})
	return p.clauses(d, func() bool { return false })
}

// clauses reads those that every event has, in any order with the event's own.
func (p *parser) clauses(d *draft, own func() bool) Action {
	offer, unsent := Offer{Who: d.who, Event: d.event}, false
	for {
		switch {
		case p.accept("as"):
			d.name = p.name(p.word("a name for the event"))
		case p.accept("dated"):
			d.CreatedAt = wire.TimestampOf(Start.Add(p.offset(p.word("a time such as 10s or -1h"))))
		case p.accept("expiring"):
			d.Tags = append(d.Tags, nostr.Tag{"expiration", strconv.FormatInt(Start.Add(p.duration()).Unix(), 10)})
		case p.accept("synced"):
			offer.Origin = stored.FromSync
		case p.accept("unsent"):
			unsent = true
		case !own():
			if p.define(d); unsent {
				return nil
			}
			return offer
		}
	}
}

func (p *parser) resend() Action {
	// Anyone can pass an event on, so it comes over a connection of its own.
	offer := Offer{Who: "resender", Event: new(wire.Event)}
	p.mention(func(sent *draft) string {
		sent.copies = append(sent.copies, offer.Event)
		return ""
	})
	if p.accept("synced") {
		offer.Origin = stored.FromSync
	}
	return offer
}
