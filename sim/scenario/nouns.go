package scenario

import (
	"slices"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/history"
)

func (p *parser) person(word string) wire.PubKey {
	if !slices.Contains(p.people, word) {
		p.fail(`%s is not declared in a "people" line above`, wire.Excerpt(word))
	}
	return history.Key(history.Person(word))
}

func (p *parser) commit(word string) nip34.ObjectID {
	id := history.ObjectID(word)
	if _, known := p.scenario.Graph[id]; !known || len(word) > history.NameBytes {
		p.fail(`%s is not declared in a "history" line above`, wire.Excerpt(word))
	}
	return id
}

func (p *parser) identifier() nip34.Identifier {
	return nip34.Identifier(p.name(p.word("a repository identifier")))
}

// repository reads "owner/identifier", or just an identifier if there is someone whose own it could be.
func (p *parser) repository(own history.Person) nip34.Repository {
	word := p.word("a repository such as alice/project")
	owner, identifier, qualified := strings.Cut(word, "/")
	if !qualified {
		if owner, identifier = string(own), word; own == "" {
			p.fail("write the repository as owner/%s", p.name(word))
		}
	}
	repository := nip34.Repository{Owner: p.person(owner), Identifier: nip34.Identifier(p.name(identifier))}
	if own != "" {
		p.touched = append(p.touched, repository)
	}
	return repository
}

// domain reads a server's name.
func (p *parser) domain(server string) nip34.Domain {
	if !slices.Contains(p.servers, server) {
		p.fail(`%s is not declared in a "servers" line above`, wire.Excerpt(server))
	}
	return nip34.Domain(strings.ToLower(server) + ".example")
}

// source reads "server" or "server/folder", so that one domain can have several URLs.
func (p *parser) source(word string, identifier nip34.Identifier) nip34.SourceURL {
	server, folder, nested := strings.Cut(word, "/")
	origin := "https://" + string(p.domain(server))
	if nested {
		origin += "/" + p.name(folder)
	}
	return nip34.SourceURL(origin + "/" + string(identifier) + ".git")
}

// commands reads a list of ref=commit, in which "ref=" is a deletion if those are allowed.
func (p *parser) commands(deletions bool) (commands []nip34.Command) {
	for first := true; first || p.more(); first = false {
		word := p.word("a ref such as main=c1")
		short, target, assigned := strings.Cut(word, "=")
		if !assigned {
			p.fail("expected a ref such as main=c1, not %s", wire.Excerpt(word))
		}
		command := nip34.Command{Name: p.ref(short)}
		if target != "" || !deletions {
			command.Target = p.commit(target)
		}
		if slices.ContainsFunc(commands, func(other nip34.Command) bool { return other.Name == command.Name }) {
			p.fail("%s is named twice", short)
		}
		commands = append(commands, command)
	}
	return commands
}

// ref undoes history.RefName.
func (p *parser) ref(short string) nip34.RefName {
	full := nip34.BranchPrefix + short
	switch family, rest, _ := strings.Cut(short, "/"); family {
	case "nostr":
		// The event need never exist: that is one way to abandon an upload.
		return nip34.PullRequestRef(history.EventID(p.name(rest)))
	case "forks":
		branch, author, _ := strings.Cut(rest, "@")
		full = string(nip34.Fork{Branch: nip34.RefName(nip34.BranchPrefix + branch), Author: p.person(author)}.Ref())
	case "tags", "notes":
		full = "refs/" + short
	}
	name, err := nip34.ParseRefName(full)
	if err != nil {
		p.fail("%v", err)
	}
	return name
}
