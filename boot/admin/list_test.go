package admin

import (
	"testing"

	"graspd/messages/linked"
	"graspd/messages/policy"
)

func TestALinkedNodesRoleIsListedByItsKeyAndName(t *testing.T) {
	key := linked.Key{1}
	entry := describe(policy.Entry{Item: policy.LinkRole(key), Source: policy.Live, Amount: int64(linked.Contributor)})
	if entry.Name != key.String() || entry.Bound != "contributor" {
		t.Fatalf("got %s = %s", entry.Name, entry.Bound)
	}
}
