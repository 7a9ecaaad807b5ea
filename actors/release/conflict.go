package release

import (
	"errors"
	"time"

	"graspd/actors/admission"
	"graspd/actors/holding"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var errConflict = errors.New("an event changed while its repo actor was deciding")

// check compares each event's first change with what is stored now.
func check(txn stored.Reader, changes []messages.Change) error {
	seen, hosted := wire.SetOf[wire.ID](), map[wire.Address]bool{}
	for _, change := range changes {
		address, addressed := change.Record.Event.Address()
		if addressed && change.Record.Hosted && change.Record.Status == stored.Served {
			hosted[address] = true
		}
	}
	for _, change := range changes {
		event := change.Record.Event
		if seen.Allows(event.ID) {
			continue
		}
		seen[event.ID] = struct{}{}
		status, err := txn.Status(event.ID)
		if err != nil {
			return err
		}
		deleted, err := txn.Deleted(event)
		if err != nil {
			return err
		}
		if status != change.From || (status == stored.Absent && deleted) {
			return errConflict
		}
		if err := errors.Join(checkPolicy(txn, change), checkTargets(txn, change, hosted)); err != nil {
			return err
		}
	}
	return nil
}

// checkPolicy catches a ban, or a use of the quotas by others, that came while the repo actor was deciding.
func checkPolicy(txn stored.Reader, change messages.Change) error {
	record := change.Record
	if record.Status == stored.Absent || (record.Status == stored.Shelved && change.From != stored.Absent) {
		return nil
	}
	rules, err := txn.Policy()
	if err != nil {
		return err
	}
	_, refused := rules.CheckBans(record.Event)
	if change.From == stored.Absent && !refused {
		_, refused, err = admission.CheckQuota(txn, rules, record.Event)
		if err != nil {
			return err
		}
	}
	if change.Founds && !refused && rules.CountsRepositories(record.Event.Author) {
		owned, hosted, err := txn.CountHosted(record.Event.Author)
		if err != nil {
			return err
		}
		_, refused = rules.CheckRepositories(record.Event.Author, owned, hosted)
	}
	if refused {
		return errConflict
	}
	return nil
}

// checkTargets catches the removal of a pull request's last repository. Those in hosted come with the same commit.
func checkTargets(txn stored.Reader, change messages.Change, hosted map[wire.Address]bool) error {
	request := change.Record
	if request.Status != stored.Served || !request.Event.Kind.PullRequest() || request.Hosted {
		return nil
	}
	for address := range request.Event.TaggedAddresses("aA") {
		if hosted[address] {
			return nil
		}
	}
	// An announcement that has just expired counts until it is swept, which takes the pull request too.
	if shown, err := holding.HostedFor(txn, request, time.Time{}); err != nil || shown {
		return err
	}
	return errConflict
}
