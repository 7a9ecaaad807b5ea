package admin

import (
	"context"
	"fmt"

	"graspd/boot/report"
	"graspd/messages/linked"
	"graspd/messages/policy"
)

// Assignment gives a linked node a role in place of the one in the settings, or takes that back if Role is zero.
type Assignment struct {
	Peer linked.Name `json:"peer"`
	Role linked.Role `json:"role,omitempty"`
	// By says who asks, for the record.
	By string `json:"by"`
}

// Assign carries out an assignment.
func (desk *Desk) Assign(ctx context.Context, assignment Assignment) (report.Change, error) {
	peer, err := linked.Find(desk.Settings.Links.Peers, assignment.Peer)
	if err != nil {
		return report.Change{}, err
	} else if assignment.Role > linked.Owner {
		return report.Change{}, fmt.Errorf("%d is not a role", assignment.Role)
	}
	rules, err := desk.Events.Policy()
	if err != nil {
		return report.Change{}, err
	}
	c := &change{desk: desk, request: Request{Amount: int64(assignment.Role), By: assignment.By}, rules: rules, answer: report.Change{Notes: []string{}}}
	if err := c.store(ctx, policy.LinkRole(peer.Key), assignment.Role == 0); err != nil {
		return c.answer, err
	}
	tense, role := "is now", c.rules.RoleOf(peer)
	if role == rules.RoleOf(peer) {
		tense = "was already"
	}
	c.answer.Summary = fmt.Sprintf("The role of %s %s %s.", peer.Name, tense, role)
	if assignment.Role != 0 {
		c.note("This overrides --link-peers, also after a restart, until it is set to default. It also holds on the linked nodes where this one is an owner.")
	}
	return c.answer, nil
}
