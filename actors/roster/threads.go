package roster

import (
	"slices"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// thread follows a root on its repository's relays and, for GRASP-03, on its participants'.
func (p *planner) thread(root *wire.Event, relays []nip34.RelayURL) {
	p.assign(relays, 0, messages.SubjectThread, root.ID.String())
	if !p.followsPeople() {
		return
	}
	p.participant(root.Author, root.ID, relays)
	for _, letter := range "eE" {
		p.each(wire.Filter{Kinds: wire.SetOf(nip34.ReplyKinds...), Tags: tagged(letter, root.ID.String())}, func(reply *wire.Event) {
			p.participant(reply.Author, root.ID, relays)
		})
	}
}

// followsPeople is false on a private node, where it would tell relays who takes part.
func (p *planner) followsPeople() bool { return p.settings.Sync.Plus && !p.private }

func (p *planner) participant(key wire.PubKey, root wire.ID, relays []nip34.RelayURL) {
	own := p.listing(wire.Address{Kind: wire.KindRelayList, Author: key}).relays
	p.assign(own, 0, messages.SubjectThread, root.String())
	p.assign(slices.Concat(relays, own), 0, messages.SubjectPerson, key.String())
	p.assign(p.configured(p.settings.Sync.UserIndexes...), configuredWeight, messages.SubjectPerson, key.String())
}

// post follows up one new root or reply.
func (p *planner) post(event *wire.Event) {
	if relays, hosted := p.threadRelays(event); hosted {
		p.thread(event, relays)
	}
	p.replier(event)
}

// authorOf follows the author of a root or a reply, and none of the thread's other participants.
func (p *planner) authorOf(post *wire.Event) {
	if relays, hosted := p.threadRelays(post); hosted && p.followsPeople() {
		p.participant(post.Author, post.ID, relays)
	}
	p.replier(post)
}

// replier makes the author of a reply a participant in each thread that it names.
func (p *planner) replier(reply *wire.Event) {
	if !p.followsPeople() || !slices.Contains(nip34.ReplyKinds, reply.Kind) {
		return
	}
	seen := wire.SetOf[wire.ID]()
	for id := range reply.TaggedIDs("eE") {
		if seen.Allows(id) || !p.mayRead() {
			continue
		}
		seen[id] = struct{}{}
		root, err := p.reader.Get(id)
		p.countRead(root.Event)
		if p.fail(err) || root.Status != stored.Served {
			continue
		}
		if relays, hosted := p.threadRelays(root.Event); hosted {
			p.participant(reply.Author, id, relays)
		}
	}
}

// threadRelays reports whether an event is a root in some served repository, and lists those repositories' relays.
func (p *planner) threadRelays(event *wire.Event) (relays []nip34.RelayURL, hosted bool) {
	if !slices.Contains(nip34.RootKinds, event.Kind) {
		return nil, false
	}
	for address := range event.TaggedAddresses("aA") {
		if address.Kind != wire.KindAnnouncement {
			continue
		}
		if listed := p.listing(address); listed.served {
			relays, hosted = append(relays, listed.relays...), true
		}
	}
	if !hosted {
		return nil, false
	}
	relays = append(relays, p.configured(p.settings.Sync.Bootstrap)...)
	slices.Sort(relays)
	return slices.Compact(relays), true
}

// listing reads the served relay list, or the served and hosted announcement, at an address.
func (p *planner) listing(address wire.Address) listing {
	listed, known := p.listed[address]
	if known || !p.mayRead() {
		return listed
	}
	versions, err := p.reader.Versions(address)
	p.fail(err)
	p.countRead(nil)
	for _, version := range versions {
		p.countRead(version.Event)
		if version.Status == stored.Served && (version.Hosted || address.Kind == wire.KindRelayList) {
			listed = listing{relays: relaysOf(p.settings.Site, version.Event), served: true}
		}
	}
	p.listed[address] = listed
	return listed
}
