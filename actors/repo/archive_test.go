package repo_test

import (
	"testing"

	"graspd/actors/actortest"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

func TestAnArchiveHostsWhatItCovers(t *testing.T) {
	alice, bob := actortest.Key("alice"), actortest.Key("bob")
	only := func(pattern nip34.Pattern) nip34.Archive { return nip34.Archive{Whitelist: []nip34.Pattern{pattern}} }
	for name, each := range map[string]struct {
		archive nip34.Archive
		verdict string
	}{
		"all":                {nip34.Archive{All: true}, held},
		"the owner":          {only(nip34.Pattern{Owner: alice}), held},
		"the identifier":     {only(nip34.Pattern{Identifier: identifier}), held},
		"the repository":     {only(nip34.Pattern{Owner: alice, Identifier: identifier}), held},
		"its service":        {nip34.Archive{Services: []nip34.Site{{Host: "other.test"}}}, held},
		"another owner's":    {only(nip34.Pattern{Owner: bob, Identifier: identifier}), restricted},
		"another identifier": {only(nip34.Pattern{Owner: alice, Identifier: "toy"}), restricted},
		"another service":    {nip34.Archive{Services: []nip34.Site{{Host: "other.test:8080"}}}, restricted},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			b.settings.Archive = each.archive
			announced := b.submit(elsewhere("alice", 0, clones("other.test"+repositoryOf("alice").Path())), each.verdict)
			if each.verdict == held {
				b.submit(state("alice", 0, "main=A"), held)
				b.push("alice", "main=A")
				b.expect(stored.Served, announced)
			}
			b.submit(announcement("carol", 0), held)
		})
	}
}

func TestAReadOnlyArchiveHostsNothingElse(t *testing.T) {
	b := newBench(t)
	b.settings.Archive = nip34.Archive{Whitelist: []nip34.Pattern{{Owner: actortest.Key("alice")}}, ReadOnly: true}
	b.submit(announcement("carol", 0), restricted+" this node is a read-only archive")
	b.submit(elsewhere("alice", 0, listing("bob")), held)
	b.submit(announcement("bob", 0, listing("alice")), served)
	b.lacksRepository("bob")
	b.submit(state("bob", 1, "main=A"), held)
	b.push("alice", "main=A")
	b.shows("alice", "main=A")
}
