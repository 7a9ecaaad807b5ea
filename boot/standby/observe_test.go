package standby

import (
	"encoding/json"
	"maps"
	"slices"

	"graspd/boot/control"
	"graspd/boot/report"
	"graspd/boot/server"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// links is graspd link status, without the cost of a process.
func (node *node) links() report.Links {
	node.Helper()
	client, err := control.Dial(node.ctx, node.dataDir)
	node.check(err)
	defer client.Close()
	links, err := server.AskLinks.Call(node.ctx, client, struct{}{})
	node.check(err)
	return links
}

// link is how it stands with its only peer.
func (node *node) link() report.Link { return node.links().Peers[0] }

func (node *node) awaitState(state report.LinkState) {
	node.Helper()
	node.eventually("the link of "+node.name+" is "+string(state), func() bool { return node.link().State == state })
}

func (node *node) publish(events ...*wire.Event) {
	node.Helper()
	for _, event := range events {
		verdict, err := node.client.Publish(node.ctx, event)
		if node.check(err); !verdict.Accepted {
			node.Fatalf("%s refused an event of kind %d: %s", node.name, event.Kind, verdict)
		}
	}
}

func (node *node) expectBlocked(event *wire.Event) {
	node.Helper()
	verdict, err := node.client.Publish(node.ctx, event)
	if node.check(err); verdict.Accepted || verdict.Prefix != wire.Blocked {
		node.Fatalf("%s answered %q, want it blocked", node.name, verdict)
	}
}

func idsOf(events []*wire.Event) wire.Set[wire.ID] {
	ids := wire.SetOf[wire.ID]()
	for _, event := range events {
		ids[event.ID] = struct{}{}
	}
	return ids
}

func (node *node) query(filter wire.Filter) wire.Set[wire.ID] {
	node.Helper()
	events, err := node.client.Query(node.ctx, filter)
	node.check(err)
	return idsOf(events)
}

func (node *node) expectUnserved(events ...*wire.Event) {
	node.Helper()
	if served := node.query(wire.Filter{IDs: idsOf(events)}); len(served) > 0 {
		node.Fatalf("%s serves %v", node.name, served)
	}
}

// awaitServed returns as soon as the events are served, whether they are already or not.
func (node *node) awaitServed(events ...*wire.Event) {
	node.Helper()
	missing, id := idsOf(events), wire.SubscriptionID(events[0].ID.String())
	node.check(node.client.Subscribe(node.ctx, id, wire.Filter{IDs: missing}))
	for len(missing) > 0 {
		event, err := node.client.NextEvent(node.ctx, id)
		if err != nil {
			node.Fatalf("%s lacks %d of %d events: %v", node.name, len(missing), len(events), err)
		} else if event != nil {
			delete(missing, event.ID)
		}
	}
	node.check(node.client.Unsubscribe(node.ctx, id))
}

// awaitOnly waits for the node to serve these events and no others.
func (node *node) awaitOnly(events ...*wire.Event) {
	node.Helper()
	node.eventually(node.name+" serves just what it should", func() bool { return maps.Equal(node.query(wire.Filter{}), idsOf(events)) })
}

// awaitCopy waits for the node to serve the same events as another.
func (node *node) awaitCopy(of *node) {
	node.Helper()
	node.eventually(node.name+" serves what "+of.name+" does", func() bool { return maps.Equal(node.query(wire.Filter{}), of.query(wire.Filter{})) })
}

func (node *node) url(project *project) string {
	return "http://" + node.domain.address + "/" + project.repository.String() + ".git"
}

func (node *node) refs(project *project) nip34.Refs { return gittest.LsRemote(node, node.url(project)) }

// expectClone wants a sound copy of every ref, with main at a tip.
func (node *node) expectClone(project *project, tip nip34.ObjectID) {
	node.Helper()
	clone := gittest.Clone(node, node.url(project), "--mirror")
	if clone.Fsck(); clone.Resolve("HEAD") != tip {
		node.Fatalf("a clone from %s is at %s, want %s", node.name, clone.Resolve("HEAD"), tip)
	}
}

// policy is its entries by name.
func (node *node) policy() map[string]report.Entry {
	node.Helper()
	var listed report.Policy
	node.check(json.Unmarshal([]byte(node.run("policy", "list", "--json")), &listed))
	entries := map[string]report.Entry{}
	for _, entry := range listed.Entries {
		entries[entry.Name] = entry
	}
	return entries
}

func (node *node) awaitEntry(name string) {
	node.Helper()
	node.eventually("the policy of "+node.name+" has "+name, func() bool { return node.policy()[name].Name == name })
}

func (node *node) expectVerified(peer *node) {
	node.Helper()
	node.expectText(node.run("link", "verify", peer.name), "holds every event")
}

// expectLacks wants link verify to fail for just these events, with this outcome and reason.
func (node *node) expectLacks(peer *node, outcome report.Outcome, reason string, events ...*wire.Event) {
	node.Helper()
	ended := node.try("link", "verify", peer.name, "--json", "--data-dir", node.dataDir)
	var found report.Verification
	node.check(json.Unmarshal([]byte(ended.stdout), &found))
	if ended.status != 1 || found.Complete || found.MissingCount != len(events) {
		node.Fatalf("want status 1 and %d events missing, got %+v", len(events), ended)
	}
	for _, event := range events {
		at := slices.IndexFunc(found.Missing, func(lack report.Lack) bool { return lack.ID == event.ID })
		if at < 0 || found.Missing[at].Outcome != outcome {
			node.Fatalf("want %s to be %s, got %s", event.ID, outcome, ended.stdout)
		}
		node.expectText(found.Missing[at].Reason, reason)
	}
}
