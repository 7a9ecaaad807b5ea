package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"graspd/boot/config"
	"graspd/boot/report"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// Verb is a way to change the policy.
type Verb string

// The verbs.
const (
	Ban          Verb = "ban"
	Unban        Verb = "unban"
	Allow        Verb = "allow"
	Disallow     Verb = "disallow"
	AddMember    Verb = "add-member"
	RemoveMember Verb = "remove-member"
	SetQuota     Verb = "set-quota"
	ResetQuota   Verb = "reset-quota"
)

// Request is one change.
type Request struct {
	Verb Verb `json:"verb"`
	// Name is, for a quota, its one owner, or zero for everyone.
	Name   Name         `json:"name"`
	Quota  policy.Quota `json:"quota,omitempty"`
	Amount int64        `json:"amount,omitempty"`
	Reason string       `json:"reason,omitempty"`
	// By says who asks, for the record.
	By string `json:"by"`
}

// Change carries out a request, and fails if the policy cannot be made to say what it asks.
func (desk *Desk) Change(ctx context.Context, request Request) (report.Change, error) {
	if len(request.Reason) > limits.ReasonBytes || !utf8.ValidString(request.Reason) {
		return report.Change{}, fmt.Errorf("a reason must be UTF-8 text of at most %d bytes", limits.ReasonBytes)
	}
	rules, err := desk.Events.Policy()
	if err != nil {
		return report.Change{}, err
	}
	c := &change{desk: desk, request: request, rules: rules, answer: report.Change{Notes: []string{}}}
	switch request.Verb {
	case Ban, Unban:
		err = c.ban(ctx)
	case Allow, Disallow:
		err = c.allow(ctx)
	case AddMember, RemoveMember:
		err = c.member(ctx)
	case SetQuota, ResetQuota:
		err = c.quota(ctx)
	default:
		err = fmt.Errorf("this node cannot %s; restart it if it is of an older version", wire.Excerpt(string(request.Verb)))
	}
	return c.answer, err
}

// change is one under way.
type change struct {
	desk    *Desk
	request Request
	// rules are the newest, also after store.
	rules  *policy.Policy
	answer report.Change
}

func (c *change) ban(ctx context.Context) error {
	subject, err := c.desk.resolve(c.request.Name)
	if err != nil {
		return err
	}
	if c.request.Verb == Ban {
		if err := c.store(ctx, subject.ban(), false); err != nil {
			return err
		}
		c.conclude("Banned %s.", "There was already a ban on %s.", subject)
		return nil
	}
	if err := c.remove(ctx, subject.ban()); err != nil {
		return err
	}
	c.conclude("Lifted the ban on %s.", "There was no ban on %s.", subject)
	c.noteBans(subject)
	return nil
}

func (c *change) allow(ctx context.Context) error {
	subject, err := c.resolveAs(Repository)
	if err != nil {
		return err
	}
	item := policy.AllowedRepository(subject.pattern)
	if c.request.Verb == Disallow {
		if err := c.remove(ctx, item); err != nil {
			return err
		}
		c.conclude("Took %s off the whitelist.", "The whitelist had no entry for %s.", subject)
		c.note("What is hosted already stays so. To stop serving it, ban it.")
		if _, refused := c.rules.CheckWhitelist(subject.repository()); !refused && c.rules.Curated() {
			c.note("A wider entry of the whitelist still admits it.")
		}
		return nil
	}
	if !c.rules.Curated() {
		return fmt.Errorf("this node has no whitelist, so it takes every repository that is not banned; to have one, start it with %s", config.FlagFor(item))
	}
	if err := c.store(ctx, item, false); err != nil {
		return err
	}
	c.conclude("Put %s on the whitelist.", "The whitelist already had %s.", subject)
	c.noteBans(subject)
	return nil
}

func (c *change) member(ctx context.Context) error {
	subject, err := c.resolveAs(Key)
	if err != nil {
		return err
	}
	item := policy.Member(subject.key)
	if _, live := c.entry(item, policy.Live); !c.rules.Private() && (!live || c.request.Verb == AddMember) {
		return fmt.Errorf("this node is public, so it has no members; to have them, start it with %s", config.FlagFor(policy.InMode(policy.PrivateMode)))
	}
	if c.request.Verb == RemoveMember {
		if err := c.remove(ctx, item); err != nil {
			return err
		}
		c.conclude("Removed %s from the members.", "The members did not include %s.", subject)
		return nil
	}
	if err := c.store(ctx, item, false); err != nil {
		return err
	}
	c.conclude("Made %s a member.", "The members already included %s.", subject)
	c.noteBans(subject)
	return nil
}

func (c *change) quota(ctx context.Context) error {
	quota := c.request.Quota
	item, whose := quota.Item(), ""
	var owner target
	switch {
	case !slices.Contains(policy.AllQuotas, quota):
		return fmt.Errorf("%s is not a quota", wire.Excerpt(string(quota)))
	case c.request.Amount < 0:
		return errors.New("a quota cannot be negative")
	case c.request.Name == Name{}:
	case !quota.PerOwner():
		return fmt.Errorf("%s is the same for everyone; only %s, %s and %s can be set for one owner",
			quota, policy.OwnerRepositories, policy.OwnerBytes, policy.AuthorEventBytes)
	default:
		var err error
		if owner, err = c.resolveAs(Key); err != nil {
			return err
		}
		item, whose = quota.ItemFor(owner.key), " for "+owner.key.Npub()
	}
	if err := c.store(ctx, item, c.request.Verb == ResetQuota); err != nil {
		return err
	}
	tense := "was already"
	if c.answer.Changed {
		tense = "is now"
	}
	c.answer.Summary = fmt.Sprintf("The quota %s%s %s %s.", quota, whose, tense, bound(quota, c.rules.AmountFor(quota, owner.key)))
	if _, configured := c.entry(item, policy.Configured); configured && c.request.Verb == SetQuota {
		c.note(fmt.Sprintf("This overrides %s, also after a restart, until it is reset.", config.FlagFor(item)))
	}
	return nil
}

// resolveAs is for the verbs that take only one sort. A key also stands for its repositories.
func (c *change) resolveAs(sort Sort) (target, error) {
	name := c.request.Name
	if name.Sort != "" {
		if _, err := c.desk.resolve(name); err != nil {
			return target{}, err
		} else if name.Sort != sort && name.Sort != Key {
			return target{}, fmt.Errorf("this takes a %s, and no %s", sort, name.Sort)
		}
	}
	return c.desk.resolve(Name{Sort: sort, Text: name.Text})
}

func (c *change) entry(item policy.Item, source policy.Source) (policy.Entry, bool) {
	for _, entry := range c.rules.Entries() {
		if entry.Item == item && entry.Source == source {
			return entry, true
		}
	}
	return policy.Entry{}, false
}

// store puts or removes the live entry. One that would say nothing new keeps its author and date.
func (c *change) store(ctx context.Context, item policy.Item, remove bool) (err error) {
	request := c.request
	old, live := c.entry(item, policy.Live)
	c.answer.Item = item
	if (remove && !live) || (!remove && live && old.Amount == request.Amount && (request.Reason == "" || request.Reason == old.Reason)) {
		return nil
	}
	entry := policy.Entry{Item: item, Source: policy.Live, Amount: request.Amount, Reason: request.Reason, By: request.By}
	if err := c.desk.Amend(ctx, policy.Amendment{Entry: entry, Remove: remove}); err != nil {
		return err
	}
	c.answer.Changed = true
	c.rules, err = c.desk.Events.Policy()
	return err
}

// remove fails if another source keeps the item.
func (c *change) remove(ctx context.Context, item policy.Item) error {
	if err := c.store(ctx, item, true); err != nil || !c.rules.Has(item) {
		return err
	}
	lead := ""
	if c.answer.Changed {
		lead = "the live entry is removed, but "
	}
	if _, configured := c.entry(item, policy.Configured); configured {
		return fmt.Errorf("%s%s is in %s; take it out of that setting, and restart the node", lead, nameOf(item), config.FlagFor(item))
	}
	return fmt.Errorf("%s%s is the key of a private node that a served announcement names; to keep it out, ban it", lead, nameOf(item))
}

func (c *change) conclude(changed, unchanged string, subject target) {
	if !c.answer.Changed {
		changed = unchanged
	}
	c.answer.Summary = fmt.Sprintf(changed, subject)
}

func (c *change) note(text string) { c.answer.Notes = append(c.answer.Notes, text) }

// noteBans warns that what was just let in is kept out by something else.
func (c *change) noteBans(subject target) {
	if (subject.sort == Key && c.rules.BansKey(subject.key)) ||
		(subject.sort == Repository && c.rules.BansRepository(subject.repository())) ||
		(subject.sort == Network && c.rules.Blocks(subject.network.Addr())) {
		c.note("A ban still covers it, and outweighs this. graspd policy list shows the bans.")
	}
}
