package scenario

import (
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
)

// operator reads a ban, its lifting or a purge.
func (p *parser) operator() Action {
	verb := choice(p.line, "bans", "unbans", "purges")
	var item policy.Item
	var purge messages.Purge
	switch word := p.peek(); {
	case strings.Contains(word, "/"):
		purge.Repository = p.repository("")
		item = policy.BannedRepository(nip34.Pattern{Owner: purge.Repository.Owner, Identifier: purge.Repository.Identifier})
	case slices.Contains(p.people, word):
		if item = policy.BannedKey(p.person(p.word("a person"))); verb == "purges" {
			p.fail("a repository or an event can be purged, but not a person")
		}
	default:
		purge.Event = p.eventID()
		item = policy.BannedEvent(purge.Event)
	}
	if verb == "purges" {
		return Purge{purge}
	}
	return Amend{policy.Amendment{Entry: policy.Entry{Item: item, Source: policy.Live}, Remove: verb == "unbans"}}
}
