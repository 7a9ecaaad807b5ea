package scenario

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// parser reads one line at a time.
type parser struct {
	*line
	scenario Scenario
	now      time.Duration

	people, servers, nodes []string
	drafts                 []*draft
	// mentions are the uses of events' names, which may come before their definitions.
	mentions []mention
	// touched are the repositories that people act on, and absences those that are expected not to exist.
	touched  []nip34.Repository
	absences []absence
}

// Parse reads a scenario from UTF-8 text. Its error is a *Mistake.
func Parse(text string) (*Scenario, error) {
	p := &parser{scenario: Scenario{Settings: actors.DefaultSettings(Site), Graph: gitmodel.Graph{}}}
	for i, raw := range strings.Split(text, "\n") {
		raw, _, _ = strings.Cut(raw, "#")
		if p.line = (&line{number: i + 1, words: strings.Fields(raw)}); len(p.words) == 0 {
			continue
		}
		if p.statement(); len(p.words) > 0 {
			p.fail("%s makes no sense here", wire.Excerpt(p.peek()))
		}
		if p.mistake != nil {
			return nil, p.mistake
		}
	}
	if mistake := cmp.Or(p.buildEvents(), p.checkAbsences()); mistake != nil {
		return nil, mistake
	}
	if len(p.scenario.Steps) == 0 {
		return nil, &Mistake{Line: p.number, Problem: "nothing happens in this scenario"}
	}
	p.scenario.Nodes = p.allNodes()
	return &p.scenario, nil
}

func (p *parser) statement() {
	switch {
	case p.accept("people"):
		p.declare(&p.people)
	case p.accept("servers"):
		p.declare(&p.servers)
	case p.accept("nodes"):
		if len(p.scenario.Steps) > 0 {
			p.fail("nodes must be declared before anything happens")
		}
		p.declare(&p.nodes)
	case !slices.Contains(p.words[1:min(2, len(p.words))], "panics") && p.accept("link"):
		p.link()
	case p.accept("clock"):
		p.clock()
	case p.accept("unlisted"):
		p.scenario.Unlisted = true
	case p.accept("history"):
		p.history()
	case p.accept("seed"):
		word := p.word("a number")
		var err error
		if p.scenario.Seed, err = strconv.ParseUint(word, 10, 64); err != nil {
			p.fail("a seed is a whole number, not %s", wire.Excerpt(word))
		}
	case p.accept("set"):
		p.setting()
	default:
		p.step()
	}
}

func (p *parser) declare(names *[]string) {
	for first := true; first || len(p.words) > 0; first = false {
		name := p.name(p.word("a name"))
		same := func(other string) bool { return strings.EqualFold(other, name) }
		if slices.ContainsFunc(slices.Concat(p.people, p.servers, p.nodes), same) {
			p.fail("%s is declared twice", name)
		}
		*names = append(*names, name)
	}
}

// history reads commits, each the child of the one before. Only the first may be known already.
func (p *parser) history() {
	var parents []nip34.ObjectID
	for first := true; first || len(p.words) > 0; first = false {
		name := p.name(p.word("a commit's name"))
		id := history.ObjectID(name)
		if _, known := p.scenario.Graph[id]; !known {
			p.scenario.Graph[id] = gitmodel.Object{Links: parents}
		} else if !first {
			p.fail("commit %s is declared twice", name)
		}
		parents = []nip34.ObjectID{id}
	}
}

// setting takes the names of the node's flags, without their units.
func (p *parser) setting() {
	settings := &p.scenario.Settings
	positive := func() time.Duration {
		span := p.duration()
		if span < time.Second {
			p.fail("that setting must be at least 1s")
		}
		return span
	}
	switch choice(p.line, "sync-default-delay", "sync-immediate-delay", "hunt-backoff", "hunt-backoff-cap",
		"purgatory-expiry", "holding-retention", "sync-domain-concurrent", "sync-domain-rate-limit") {
	case "sync-default-delay":
		settings.UserDelay = p.duration()
	case "sync-immediate-delay":
		settings.SyncDelay = p.duration()
	case "hunt-backoff":
		settings.Backoff = positive()
	case "hunt-backoff-cap":
		settings.BackoffCap = positive()
	case "purgatory-expiry":
		settings.Expiry = positive()
	case "holding-retention":
		settings.Retention = positive()
	case "sync-domain-concurrent":
		settings.DomainLimits.Concurrent = p.count(1)
	case "sync-domain-rate-limit":
		settings.DomainLimits.PerMinute = p.count(1)
	}
}

func (p *parser) step() {
	step := Step{Line: p.number, Eager: p.accept("&")}
	if word := p.peek(); strings.IndexAny(word, "+-.0123456789") == 0 {
		at := p.offset(p.word("a time"))
		if word[0] == '+' {
			at += p.now
		}
		if at < p.now {
			p.fail("time cannot go back from %s to %s", p.now, at)
		} else if at > longest {
			p.fail("a scenario cannot last longer than %d days", longest/(24*time.Hour))
		}
		p.now = at
	}
	step.Eager = p.accept("&") || step.Eager
	step.At, step.Text = p.now, strings.Join(p.words, " ")
	step.Node = p.place()
	step.Action = p.action()
	p.scenario.Steps = append(p.scenario.Steps, step)
}
