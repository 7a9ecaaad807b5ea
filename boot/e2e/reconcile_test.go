package e2e

import (
	"slices"
	"testing"

	"graspd/boot/config"
	"graspd/messages/negentropy"
	"graspd/messages/wire"
)

func (client *client) exchange(frame []byte) wire.Reply {
	client.t.Helper()
	client.check(client.relay.Send(client.ctx, frame))
	reply, err := client.relay.Next(client.ctx)
	client.check(err)
	return reply
}

// expectLacking reconciles the events that a client has with the node's, and returns the rounds taken.
func (node *node) expectLacking(filter wire.Filter, has, want []*wire.Event) (rounds int) {
	node.t.Helper()
	var items []negentropy.Item
	for _, event := range has {
		items = append(items, negentropy.Item{CreatedAt: event.CreatedAt, ID: event.ID})
	}
	set, client, lacking := negentropy.NewSet(items), node.connect(), wire.Set[wire.ID]{}
	for request := wire.Outgoing(wire.ReconcileOpen{ID: "n", Filter: filter, Message: set.Open()}); request != nil; rounds++ {
		reply := client.exchange(request.AppendJSON(nil))
		answer, answered := reply.(wire.ReconcileMessage)
		if frame := reply.AppendJSON(nil); !answered || len(frame) > wire.MessageBytes(node.settings.Node.MaxEventBytes) {
			node.t.Fatalf("got %d bytes: %.200s", len(frame), frame)
		}
		next, need, err := set.Continue(answer.Message, negentropy.MinBytes)
		node.check(err)
		for _, id := range need {
			lacking[id] = struct{}{}
		}
		if request = nil; next != nil {
			request = wire.ReconcileMessage{ID: "n", Message: next}
		}
	}
	if len(lacking) != len(want) || slices.ContainsFunc(want, func(event *wire.Event) bool { return !lacking.Allows(event.ID) }) {
		node.t.Fatalf("the %d ids found are not the %d that the client lacks", len(lacking), len(want))
	}
	return rounds
}

func TestReconciling(t *testing.T) {
	node := startNode(t, func(settings *config.Config) { settings.Node.MaxEventBytes = 4200 })
	project, author := node.host("project"), node.newPerson()
	for range 130 {
		node.publish(project.issue(author, ""), wire.Served)
	}
	node.publish(project.pullRequest(project.Commit(), project.url), wire.Held)
	served := node.query(wire.Filter{})

	if rounds := node.expectLacking(wire.Filter{}, nil, served); rounds < 2 {
		t.Error("one frame held every id, which proves little")
	}
	if rounds := node.expectLacking(wire.Filter{}, served, nil); rounds != 1 {
		t.Errorf("equal sets took %d rounds", rounds)
	}
	unsent := project.issue(author, "only the client has this")
	node.expectLacking(wire.Filter{}, slices.Concat(served[:40], served[43:], []*wire.Event{unsent}), served[40:43])
	node.expectLacking(wire.Filter{Kinds: issues.Kinds, Limit: new(5)}, nil, node.query(issues)[:5])
}

func TestBadReconcilingIsAnsweredAndTheConnectionKept(t *testing.T) {
	node := startNode(t)
	for _, step := range []struct{ frame, want string }{
		{`["NEG-OPEN","n",{},"62"]`, `["NEG-MSG","n","61"]`},
		{`["NEG-MSG","n","6100000200"]`, `["NEG-MSG","n","6100000200"]`},
		{`["NEG-MSG","n","xyz"]`, `["NEG-ERR","n","invalid: the negentropy message must be hex"]`},
		{`["NEG-MSG","n","61"]`, `["NEG-ERR","n","closed: no reconciliation is open under this id"]`},
		{`["NEG-OPEN","n",{},"61000002ffffffff7f"]`, `["NEG-ERR","n","invalid: the negentropy message is cut short"]`},
		{`["REQ","n",{}]`, `["EOSE","n"]`},
	} {
		if got := node.exchange([]byte(step.frame)).AppendJSON(nil); string(got) != step.want {
			t.Errorf("%s:\n got %s\nwant %s", step.frame, got, step.want)
		}
	}
}
