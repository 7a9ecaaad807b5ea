package admission

import (
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Budget applies the quotas on the bytes of events to those that are judged
// together, from one state of the store. The zero value refuses nothing.
type Budget struct {
	rules *policy.Policy
	// charges has no entry for an event that no quota can refuse.
	charges     map[wire.ID]policy.Charge
	authorBytes map[wire.PubKey]int64
	nodeBytes   int64
}

// Read looks up what Check needs to know about an event. It comes before any Take.
func (b *Budget) Read(reader stored.Reader, rules *policy.Policy, event *wire.Event) error {
	if !rules.BoundsEvents(event.Author) || event.Kind.Ephemeral() {
		return nil
	}
	charge, err := chargeFor(reader, event)
	if err != nil || charge.Bytes <= 0 {
		return err
	}
	usage, err := reader.Usage(event.Author)
	if err != nil {
		return err
	}
	if b.charges == nil {
		b.charges, b.authorBytes = map[wire.ID]policy.Charge{}, map[wire.PubKey]int64{}
	}
	b.rules, b.charges[event.ID] = rules, charge
	b.authorBytes[event.Author], b.nodeBytes = usage.Author.EventBytes, usage.Node.EventBytes
	return nil
}

// chargeFor counts only what an event adds to the served version that it replaces.
func chargeFor(reader stored.Reader, event *wire.Event) (policy.Charge, error) {
	status, err := reader.Status(event.ID)
	if err != nil || status != stored.Absent {
		return policy.Charge{}, err
	}
	charge := policy.Charge{Author: event.Author, Bytes: int64(len(event.JSON))}
	address, addressed := event.Address()
	if !addressed {
		return charge, nil
	}
	versions, err := reader.Versions(address)
	for _, version := range versions {
		if version.Status != stored.Served {
			continue
		}
		if version.Event.NewerThan(event) && version.Event.ExpiresAt == 0 {
			return policy.Charge{}, err // it will be refused as superseded
		}
		charge.Bytes -= int64(len(version.Event.JSON))
		charge.UpdatesRepository = event.Kind == wire.KindState || event.Kind == wire.KindAnnouncement
	}
	return charge, err
}

// Check refuses an event that does not fit beside those that are stored or taken.
func (b *Budget) Check(event *wire.Event) (refusal wire.Verdict, refused bool) {
	charge, found := b.charges[event.ID]
	if !found {
		return refusal, false
	}
	return b.rules.CheckEventBytes(charge, b.authorBytes[event.Author], b.nodeBytes)
}

// Take counts an event that has been admitted against those that follow it.
func (b *Budget) Take(event *wire.Event) {
	if charge, found := b.charges[event.ID]; found {
		b.authorBytes[event.Author] += charge.Bytes
		b.nodeBytes += charge.Bytes
		delete(b.charges, event.ID)
	}
}

// CheckQuota is a Budget for one event.
func CheckQuota(reader stored.Reader, rules *policy.Policy, event *wire.Event) (refusal wire.Verdict, refused bool, err error) {
	var budget Budget
	err = budget.Read(reader, rules, event)
	refusal, refused = budget.Check(event)
	return refusal, refused, err
}

// CheckRemoval refuses to keep a deletion or a request to vanish that does not fit.
// It comes before the removal, and freedBytes is what that will give back.
func CheckRemoval(reader stored.Reader, rules *policy.Policy, request *wire.Event, freedBytes int) (refusal wire.Verdict, refused bool, err error) {
	charge := policy.Charge{Author: request.Author, Bytes: int64(len(request.JSON) - freedBytes), Removes: true}
	if charge.Bytes <= 0 || !rules.BoundsEvents(request.Author) {
		return refusal, false, nil
	}
	usage, err := reader.Usage(request.Author)
	refusal, refused = rules.CheckEventBytes(charge, usage.Author.EventBytes, usage.Node.EventBytes)
	return refusal, refused, err
}
