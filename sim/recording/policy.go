package recording

import (
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// Policy is the operator's, as the first step in a part found it.
type Policy struct{ Rules []Rule }

// Rule is what the actors heed of a policy's entry. It does not say who made it, or why.
type Rule struct {
	List    policy.List
	Subject string
	Source  policy.Source
	Amount  int64 `json:",omitempty"`
	// Remove is set only in an amendment.
	Remove bool `json:",omitempty"`
}

// Amended is a change of policy that has been stored.
type Amended struct {
	Rules []Rule
	// BeganAt is when its batch began. What it leads to is dated from then.
	BeganAt time.Time
}

// Purge is the operator erasing a repository or, if that is zero, an event.
type Purge struct {
	Repository nip34.Repository `json:",omitzero"`
	Event      wire.ID          `json:",omitzero"`
	// OfBannedKey is set if the event was erased without a ban of its own.
	OfBannedKey bool `json:",omitzero"`
	BeganAt     time.Time
}

// Counted is how many repositories a step found, when a quota made it count.
// Most are of identifiers that the recording knows nothing else of.
type Counted struct {
	Identifier nip34.Identifier
	Hosted     int
	Owners     []Owned
}

// Owned is one owner's part of a count.
type Owned struct {
	Owner  wire.PubKey
	Hosted int
}

// heeded are the lists that actors ask. No other is recorded.
var heeded = []policy.List{
	policy.BannedKeys, policy.BannedEvents, policy.BannedRepositories, policy.AllowedRepositories, policy.Members, policy.Quotas, policy.Modes,
}

func appendRule(rules []Rule, entry policy.Entry, remove bool) []Rule {
	if !slices.Contains(heeded, entry.List) {
		return rules
	}
	return append(rules, Rule{List: entry.List, Subject: entry.Subject, Source: entry.Source, Amount: entry.Amount, Remove: remove})
}

// Amendment puts the rule into a policy, or takes it out.
func (rule Rule) Amendment() policy.Amendment {
	entry := policy.Entry{Item: policy.Item{List: rule.List, Subject: rule.Subject}, Source: rule.Source, Amount: rule.Amount}
	if rule.List == policy.Modes {
		entry.Reason = "the reason is not recorded" // clients are told a pause's
	}
	return policy.Amendment{Entry: entry, Remove: rule.Remove}
}
