package scenario

import (
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/sim/history"
)

// operator reads a change of policy, or a purge.
func (p *parser) operator() Action {
	if !p.accept("purges") {
		return Amend{p.amendment()}
	}
	if slices.Contains(p.people, p.peek()) {
		p.fail("a repository or an event can be purged, but not a person")
	} else if strings.Contains(p.peek(), "/") {
		return Purge{messages.Purge{Repository: p.repository("")}}
	}
	return Purge{messages.Purge{Event: p.eventID()}}
}

func (p *parser) amendment() policy.Amendment {
	verb := choice(p.line, "bans", "unbans", "admits", "dismisses", "sets", "makes")
	entry := policy.Entry{Source: policy.Live}
	switch word := p.peek(); {
	case verb == "admits" || verb == "dismisses":
		entry.Item = policy.Member(p.person(p.word("a person")))
	case verb == "sets":
		entry.Item, entry.Amount = choice(p.line, policy.AllQuotas...).Item(), int64(p.count(0))
	case verb == "makes":
		entry.Item = policy.LinkRole(history.LinkKey(p.allNodes()[p.node(p.word("a node"))]))
		entry.Amount = int64(p.role())
	case strings.Contains(word, "/"):
		repository := p.repository("")
		entry.Item = policy.BannedRepository(nip34.Pattern{Owner: repository.Owner, Identifier: repository.Identifier})
	case slices.Contains(p.people, word):
		entry.Item = policy.BannedKey(p.person(p.word("a person")))
	default:
		entry.Item = policy.BannedEvent(p.eventID())
	}
	return policy.Amendment{Entry: entry, Remove: verb == "unbans" || verb == "dismisses"}
}
