package repo_test

import (
	"strings"

	"graspd/actors/actortest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const identifier = "tool"

var site = nip34.Site{Host: "node.test", Secure: true}

// repositoryOf takes a name, or "prs/" and a name for that person's home.
func repositoryOf(owner string) nip34.Repository {
	owner, home := strings.CutPrefix(owner, "prs/")
	return nip34.Repository{Owner: actortest.Key(owner), Identifier: identifier, PullRequests: home}
}

// announcement names this node.
func announcement(owner string, seconds int, tags ...string) *wire.Event {
	return elsewhere(owner, seconds, append(tags, "clone|"+site.CloneURL(repositoryOf(owner)), "relays|"+site.RelayURL())...)
}

// elsewhere is an announcement that does not name this node.
func elsewhere(owner string, seconds int, tags ...string) *wire.Event {
	return actortest.Event(owner, wire.KindAnnouncement, seconds, append(tags, "d|"+identifier)...)
}

func listing(name string) string { return "maintainers|" + actortest.Key(name).String() }

// clones is a "clone" tag of HTTPS URLs.
func clones(urls ...string) string { return "clone|https://" + strings.Join(urls, "|https://") }

// state takes branches such as "main=A".
func state(author string, seconds int, branches ...string) *wire.Event {
	tags := []string{"d|" + identifier}
	for _, command := range commands(branches...) {
		tags = append(tags, string(command.Name)+"|"+string(command.Target))
	}
	return actortest.Event(author, wire.KindState, seconds, tags...)
}

// pull is a stranger's pull request to Alice's repository.
func pull(seconds int, commit string, tags ...string) *wire.Event {
	tags = append(tags, "a|"+repositoryOf("alice").Address().String(), "c|"+string(object(commit)))
	return actortest.Event("stranger", wire.KindPullRequest, seconds, tags...)
}

// proposing is the ref of a pull request at a commit, in the form that commands takes.
func proposing(event *wire.Event, commit string) string {
	return string(nip34.PullRequestRef(event.ID)) + "=" + commit
}

// commands reads "main=A", "main=" for a deletion, or a full name such as "refs/tags/v1=A".
func commands(texts ...string) (parsed []nip34.Command) {
	for _, text := range texts {
		name, target, _ := strings.Cut(text, "=")
		if !strings.HasPrefix(name, "refs/") {
			name = nip34.BranchPrefix + name
		}
		command := nip34.Command{Name: nip34.RefName(name)}
		if target != "" {
			command.Target = object(target)
		}
		parsed = append(parsed, command)
	}
	return parsed
}
