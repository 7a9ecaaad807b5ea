package scenario

import (
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/history"
	"graspd/sim/world"
)

// roles are the actors that can be made to panic.
var roles = []messages.Role{
	messages.RoleRepo, messages.RoleDomain, messages.RoleRelease, messages.RoleFeed, messages.RoleClient, messages.RolePeer, messages.RoleRoster,
	messages.RoleLink, messages.RoleNotary, messages.RoleReplica,
}

func (p *parser) action() Action {
	subject := p.word(`what happens (or "wait")`)
	server, _, _ := strings.Cut(subject, "/")
	switch role := messages.Role(subject); {
	case subject == "wait":
		return nil
	case subject == "expect":
		return p.expectation()
	case subject == "resend":
		return p.resend()
	case subject == "node":
		return p.crash()
	case subject == "operator":
		return p.operator()
	case subject == "disk":
		return p.disk()
	case slices.Contains(roles, role):
		choice(p.line, "panics")
		return Panic{Role: role, Count: p.steps(1)}
	case slices.Contains([]string{"people", "servers", "nodes", "history", "seed", "set", "clock", "unlisted"}, subject):
		p.fail("%q holds from the start, so its line takes no time", subject)
		return nil
	case slices.Contains(p.people, subject):
		return p.personAction(history.Person(subject))
	case slices.Contains(p.nodes, subject):
		return p.nodeAction(subject)
	case slices.Contains(p.servers, server):
		return p.serverAction(subject)
	default:
		p.fail(`%s is not a statement, nor declared in a "people" or "servers" line above`, wire.Excerpt(subject))
		return nil
	}
}

// steps reads an optional "in N steps".
func (p *parser) steps(otherwise int) int {
	if !p.accept("in") {
		return otherwise
	}
	count := p.count(1)
	choice(p.line, "steps", "step")
	return count
}

func (p *parser) crash() Action {
	choice(p.line, "crashes")
	var crash world.Crash
	if p.accept("after") {
		crash.After, crash.Count = choice(p.line, world.AfterObjects, world.AfterRefs, world.AfterCommit, world.AfterBroadcast), 1
	} else if crash.Count = p.steps(0); crash.Count > 0 {
		crash.After = world.AfterStep
	}
	if p.accept("for") {
		crash.Downtime = p.duration()
	}
	return Crash{crash}
}

func (p *parser) disk() Action {
	choice(p.line, "is")
	switch choice(p.line, "full", "slow", "fine") {
	case "full":
		return SetDisk{Full: true}
	case "slow":
		return SetDisk{Latency: p.duration()}
	default:
		return SetDisk{}
	}
}

func (p *parser) serverAction(server string) Action {
	if choice(p.line, "has", "is") == "has" {
		source := p.source(server, p.identifier())
		if p.accept("nothing") {
			return Stock{Source: source}
		}
		return Stock{Source: source, Objects: list(p.line, func() nip34.ObjectID { return p.commit(p.word("a commit")) })}
	}
	condition := world.Condition{Mood: choice(p.line,
		world.Up, world.Down, world.Slow, world.Streaming, world.Stalled, world.Lying, world.Garbled, world.Throttling)}
	if condition.Mood.Timed() {
		condition.For = p.duration()
	}
	return SetServer{Domain: p.domain(server), Condition: condition}
}

func (p *parser) personAction(who history.Person) Action {
	switch choice(p.line, "announces", "signs", "proposes", "reports", "comments", "deletes", "vanishes", "pushes", "clones", "subscribes", "leaves") {
	case "announces":
		return p.announcement(who)
	case "signs":
		return p.state(who)
	case "proposes":
		return p.pullRequest(who)
	case "reports":
		return p.issue(who)
	case "comments":
		return p.comment(who)
	case "deletes":
		return p.deletion(who)
	case "vanishes":
		return p.vanishing(who)
	case "pushes":
		return p.push(who)
	case "clones":
		return Clone{Repository: p.repository(who)}
	case "subscribes":
		return Subscribe{Who: who}
	default:
		return Leave{Who: who}
	}
}

func (p *parser) push(who history.Person) Action {
	push := world.Push{Who: who, Repository: p.repository(who), Commands: p.commands(true)}
	for {
		switch {
		case p.accept("taking"):
			push.Takes = p.duration()
		case p.accept("broken"):
			push.Broken = true
		default:
			return Push{push}
		}
	}
}
