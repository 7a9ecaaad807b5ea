package quota

import (
	"context"
	"fmt"

	"github.com/dustin/go-humanize"

	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/policy"
)

// glanceBytes is how much of a pack comes between two readings of the free disk, which it could fill within one tick.
const glanceBytes = 4 * limits.MiB

// allowance is one arrival's. Only its bytes are read by others, under the warden's mutex.
type allowance struct {
	bare.Arrival
	warden *Warden
	ctx    context.Context
	cancel context.CancelCauseFunc

	bytes, glancedAtBytes int64
}

// Grow implements bare.Allowance.
func (allowance *allowance) Grow(totalBytes int64) error {
	rules, err := allowance.warden.node.Events.Policy()
	if err != nil {
		return err
	}
	if err := allowance.checkFloor(rules, totalBytes); err != nil {
		return err
	}
	if err := allowance.prepare(rules); err != nil {
		return err
	}
	if allowance.Purpose == bare.Uploaded {
		if err := allowance.reclaimUploads(rules, totalBytes); err != nil {
			return err
		}
	}

	// To ask and to take are one step, so that no two arrivals are given the same room.
	allowance.warden.mutex.Lock()
	defer allowance.warden.mutex.Unlock()
	allowance.bytes = 0
	if refusal := allowance.checkStored(rules, totalBytes); refusal != nil {
		return refusal
	}
	if _, refusal := allowance.checkUploads(rules, totalBytes); refusal != nil {
		return refusal
	}
	allowance.bytes = totalBytes
	return nil
}

// ObjectBytes implements bare.Allowance. A copy's objects were let in once.
func (allowance *allowance) ObjectBytes() (int64, error) {
	rules, err := allowance.warden.node.Events.Policy()
	if err != nil || allowance.Purpose == bare.Copied {
		return 0, err
	}
	return rules.Amount(policy.ObjectBytes), nil
}

// End implements bare.Allowance.
func (allowance *allowance) End(storedBytes int64) {
	allowance.cancel(nil)
	warden := allowance.warden
	warden.mutex.Lock()
	defer warden.mutex.Unlock()
	delete(warden.open, allowance)
	if allowance.Purpose == bare.Uploaded && storedBytes > 0 {
		warden.uploads.add(newCharge(allowance.Arrival, storedBytes))
	}
}

func (allowance *allowance) checkFloor(rules *policy.Policy, totalBytes int64) error {
	if refusal := paused(rules); refusal != nil {
		return refusal
	}
	floor := rules.Amount(policy.FreeBytes)
	if floor == 0 || totalBytes-allowance.glancedAtBytes < glanceBytes {
		return nil
	}
	allowance.glancedAtBytes = totalBytes
	free, err := allowance.warden.node.FreeBytes()
	if err == nil && free < floor {
		return &bare.Refusal{Reason: "the transfer was stopped: " + shortOfDisk(floor), Passing: true}
	}
	return err
}

// prepare does the slow work that checkStored needs, which a node without quotas is spared.
func (allowance *allowance) prepare(rules *policy.Policy) (err error) {
	if rules.AmountFor(policy.OwnerBytes, allowance.Into.Owner) == 0 && rules.Amount(policy.NodeBytes) == 0 {
		return nil
	}
	select {
	case <-allowance.warden.counted:
	case <-allowance.ctx.Done():
		return context.Cause(allowance.ctx)
	}
	if allowance.Purpose != bare.Hunted {
		return nil
	}
	dossier, err := allowance.warden.dossier(allowance.Into.Identifier)
	if err != nil {
		return err
	}
	allowance.warden.mutex.Lock()
	defer allowance.warden.mutex.Unlock()
	allowance.Purpose = purposeOf(allowance.Wanted, dossier)
	return nil
}

// checkStored needs the warden's mutex, and the allowance to hold nothing.
func (allowance *allowance) checkStored(rules *policy.Policy, bytes int64) *bare.Refusal {
	owner := allowance.Into.Owner
	owners, nodes := rules.AmountFor(policy.OwnerBytes, owner), rules.Amount(policy.NodeBytes)
	if owners == 0 && nodes == 0 {
		return nil
	}
	owned, total := allowance.warden.node.Disk.Usage(owner)
	for other := range allowance.warden.open {
		if total += other.bytes; other.Into.Owner == owner {
			owned += other.bytes
		}
	}
	if refusal := allowance.checkShare(policy.OwnerBytes, "the owner's", owners, owned+bytes); refusal != nil {
		return refusal
	}
	return allowance.checkShare(policy.NodeBytes, "this node's", nodes, total+bytes)
}

// checkShare keeps a quota's last quarter for signed states. Anyone can put a
// pull request in anyone's repository, and would otherwise be able to fill it for good.
func (allowance *allowance) checkShare(quota policy.Quota, whose string, most, wanted int64) *bare.Refusal {
	switch {
	case most == 0:
	case wanted > most:
		return &bare.Refusal{Reason: fmt.Sprintf("this would exceed %s quota of %s (%s)", whose, size(most), quota)}
	case wanted > most-most/4 && allowance.Purpose != bare.Stated:
		return &bare.Refusal{Reason: fmt.Sprintf("pull requests may not use the last quarter of %s quota of %s (%s)", whose, size(most), quota)}
	}
	return nil
}

func size(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }
