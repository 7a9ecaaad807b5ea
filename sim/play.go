// Package sim plays a scenario against the production actors, with every
// checker watching. The same scenario always gives the same history: nothing
// here or below reads the real clock, starts a goroutine or does I/O.
package sim

import (
	"time"

	"graspd/messages"
	"graspd/messages/stored"
	"graspd/sim/check"
	"graspd/sim/history"
	"graspd/sim/scenario"
	"graspd/sim/timeline"
	"graspd/sim/world"
)

// Options are the extras of one play.
type Options struct {
	// Trace, if set, is given a line for each message that is delivered.
	Trace func(line string)
}

// Result is how a scenario went.
type Result struct {
	// Entries are the story's history. They include the epilogue only if a violation fell in it.
	Entries      []history.Entry
	Expectations int
	Unmet        []history.Expected
	// Violation is the first, after which nothing is checked, or nil.
	Violation *history.Violated
}

type play struct {
	Result
	scenario *scenario.Scenario
	hosts    *world.Hosts
	nodes    []*node
	// node is the one at which the current step happens.
	*node
}

type node struct {
	name     string
	world    *world.World
	checkers *check.Checkers
}

// Play runs a scenario and then its epilogue.
func Play(story *scenario.Scenario, options Options) Result {
	p := &play{scenario: story, hosts: world.NewHosts(story.Graph)}
	for position := range story.Nodes {
		defer p.addNode(position, options).world.Close()
	}
	for _, p.node = range p.nodes {
		p.world.Start()
		p.world.Subscribe(history.Witness)
	}
	for _, step := range story.Steps {
		if p.Violation != nil {
			return p.Result
		}
		if p.world.RunUntil(scenario.Start.Add(step.At)); step.Eager {
			p.world.Nudge()
		} else {
			p.world.Settle()
		}
		p.node = p.nodes[step.Node]
		p.act(step)
	}
	p.world.Settle()
	told := len(p.Entries)
	if p.epilogue(); p.Violation == nil {
		p.Entries = p.Entries[:told]
	}
	return p.Result
}

// sliceSizes are chosen among by the seed. The first is a real node's, in which a story's
// removal is a single slice. The smallest stops after almost every read and every event moved.
var sliceSizes = []int{0, 8, 40, 200}

func (p *play) addNode(position int, options Options) *node {
	story, name := p.scenario, p.scenario.Nodes[position]
	added := &node{name: name}
	surroundings := world.Options{
		Name: name, Settings: story.SettingsOf(position), Start: scenario.Start, Seed: story.Seed, Graph: story.Graph, Servers: p.hosts,
		Skew: story.Skews[position], BytesPerSecond: story.BandwidthsOf(position), Unlisted: story.Unlisted,
		Observe: func(entry history.Entry) { p.observe(added, entry) },
	}
	surroundings.Settings.SliceWork = sliceSizes[story.Seed%uint64(len(sliceSizes))]
	if options.Trace != nil {
		surroundings.Trace = func(at time.Time, to messages.Address, message messages.Message) {
			options.Trace(timeline.Trace(scenario.Start, at, name, to, message))
		}
	}
	if len(p.nodes) == 0 {
		added.world = world.New(surroundings)
	} else {
		added.world = p.nodes[0].world.Neighbour(surroundings)
	}
	added.checkers, p.nodes = check.New(surroundings.Settings, story.Graph, added.world.Disk), append(p.nodes, added)
	return added
}

func (p *play) observe(at *node, entry history.Entry) {
	if p.Violation != nil {
		return
	}
	if _, quiet := entry.Fact.(history.Quiet); !quiet {
		p.Entries = append(p.Entries, entry)
	}
	p.violated(at, at.checkers.Observe(entry))
}

// violated does nothing for nil.
func (p *play) violated(at *node, violation *history.Violated) {
	if p.Violation == nil && violation != nil {
		p.Violation = violation
		p.Entries = append(p.Entries, history.Entry{At: at.world.Now(), Node: at.name, Fact: *violation})
	}
}

// noteEverywhere is for what happens outside the nodes.
func (p *play) noteEverywhere(fact history.Fact) {
	for _, each := range p.nodes {
		each.world.Note(fact)
	}
}

func (p *play) act(step scenario.Step) {
	w := p.world
	switch action := step.Action.(type) {
	case nil:
	case scenario.Offer:
		if action.Origin == stored.FromSync {
			w.Sync(action.Event)
		} else {
			w.Publish(action.Who, action.Event)
		}
	case scenario.Push:
		w.Push(action.Push)
	case scenario.Clone:
		w.Open(action.Repository.Identifier, func() {})
	case scenario.Subscribe:
		w.Subscribe(action.Who)
	case scenario.Leave:
		w.Unsubscribe(action.Who)
	case scenario.Stock:
		p.hosts.Stock(action.Source, action.Objects)
		p.noteEverywhere(history.Stocked{Source: action.Source, Objects: action.Objects})
	case scenario.SetServer:
		p.setServer(action)
	case scenario.SetDisk:
		w.SetDisk(action.Full, action.Latency)
	case scenario.Crash:
		w.Crash(action.Crash)
	case scenario.Amend:
		w.Amend(action.Amendment)
	case scenario.Purge:
		w.Purge(action.Purge)
	case scenario.Partition:
		p.nodes[action.One].world.Partition(p.nodes[action.Other].world, action.Cut)
	case scenario.Behave:
		p.nodes[action.Node].world.Behave(action.Conduct)
	case scenario.Panic:
		w.Panic(action.Role, action.Count)
	default:
		p.expect(step)
	}
}

func (p *play) setServer(change scenario.SetServer) {
	p.hosts.Set(change.Domain, change.Condition)
	p.noteEverywhere(history.ServerChanged{Domain: change.Domain, Condition: change.Condition.String(), Sound: change.Condition.Mood == world.Up})
}
