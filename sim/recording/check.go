package recording

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// check refuses what the actors take for granted and a file cannot promise. It
// leaves alone ref names and URLs, which strangers choose: being stricter than
// the node was would let them make a recording unreadable.
func (entry *Entry) check() error {
	set := 0
	for field, value := range reflect.ValueOf(*entry).Fields() {
		if field.Name != "At" && !value.IsZero() {
			set++
		}
	}
	if set != 1 {
		return fmt.Errorf(`an entry needs one field besides "At", not %d`, set)
	}
	// Any two such times are a time.Duration apart.
	if year := entry.At.Year(); year < 1970 || year > 2200 {
		return errors.New(`"At" must be a time from 1970 to 2200`)
	}
	switch {
	case entry.Recording != nil:
		return cmp.Or(oneOf("After", entry.Recording.After, Start, Rotation, Gap), checkSettings(entry.Recording.Settings))
	case entry.Baseline != nil:
		return entry.Baseline.check()
	case entry.Policy != nil:
		return checkRules(entry.Policy.Rules)
	case entry.Amended != nil:
		return cmp.Or(checkRules(entry.Amended.Rules), entry.checkBegan(entry.Amended.BeganAt))
	case entry.Purge != nil:
		return entry.checkBegan(entry.Purge.BeganAt)
	case entry.Objects != nil:
		return checkObjects(slices.Sorted(maps.Keys(entry.Objects.Types))...)
	case entry.Arrival != nil:
		return entry.Arrival.check()
	case entry.PushBegan != nil:
		return checkObjects(entry.PushBegan.Tips()...)
	case entry.Fetched != nil:
		return checkObjects(entry.Fetched.Result.Found...)
	case entry.Beat != nil && entry.Beat.ShownAt.After(entry.At):
		return errors.New(`"ShownAt" must be a time no later than "At"`)
	case entry.Beat != nil:
		return oneOf("Message", entry.Beat.Message, Loaded, Surveyed, Aligned, Committed, Wake, AskTurn, Queued, Turn, Fetched, Forgo, Withdraw, Passed, Written)
	case entry.Change != nil:
		return oneOf("Fate", entry.Change.Fate, Held, Released, Removed)
	}
	return nil
}

func oneOf[T ~string](field string, value T, choices ...T) error {
	if !slices.Contains(choices, value) {
		return fmt.Errorf("%q must be one of %q, not %s", field, choices, wire.Excerpt(string(value)))
	}
	return nil
}

func checkSettings(settings actors.Settings) error {
	const longest = 50 * 365 * 24 * time.Hour
	delays := []time.Duration{settings.UserDelay, settings.SyncDelay, settings.Backoff, settings.BackoffCap, settings.Expiry}
	if slices.Min(delays) < 0 || slices.Min(delays[2:]) < time.Millisecond || slices.Max(delays) > longest {
		return errors.New("the settings' times must be nanoseconds, up to 50 years, and backoff and expiry at least a millisecond")
	}
	for _, each := range append(slices.Collect(maps.Values(settings.DomainOverrides)), settings.DomainLimits) {
		if each.Concurrent < 1 || each.PerMinute < 1 {
			return errors.New("the settings' domain limits must be at least 1")
		}
	}
	return nil
}

func (entry *Entry) checkBegan(beganAt time.Time) error {
	if beganAt.IsZero() || beganAt.After(entry.At) {
		return errors.New(`"BeganAt" must be a time no later than "At"`)
	}
	return nil
}

func checkRules(rules []Rule) error {
	for _, rule := range rules {
		if err := cmp.Or(oneOf("List", rule.List, heeded...), oneOf("Source", rule.Source, policy.Configured, policy.Live, policy.Observed)); err != nil {
			return err
		}
	}
	return nil
}

func checkObjects(objects ...nip34.ObjectID) error {
	for _, object := range objects {
		if parsed, err := nip34.ParseObjectID(string(object)); err != nil || parsed != object {
			return fmt.Errorf("%s is not a git object id in lowercase", wire.Excerpt(string(object)))
		}
	}
	return nil
}

func (arrival *Arrival) check() error {
	switch {
	case arrival.Event == nil:
		return errors.New("the arrival has no event")
	case arrival.Origin > stored.FromLink:
		return errors.New(`"Origin" must be 0 for a user, 1 for another relay or 2 for a linked node`)
	}
	return nil
}

func (baseline *Baseline) check() error {
	var objects []nip34.ObjectID
	for _, record := range baseline.Dossier.Records {
		if record.Event == nil || !slices.Contains(nip34.Identifiers(record.Event), baseline.Identifier) {
			return errors.New("a record of the baseline has no event of its identifier")
		}
		if record.Status == stored.Absent || record.Status > stored.Withheld || record.Hold.Origin > stored.FromLink {
			return fmt.Errorf("the record of %s has an unknown status or origin", record.Event.ID)
		}
	}
	for _, proposal := range baseline.Dossier.Proposals {
		objects = append(objects, proposal.Commit)
	}
	for _, upload := range baseline.Dossier.Uploads {
		objects = append(objects, upload.Commit)
	}
	for _, remnant := range baseline.Dossier.Remnants {
		objects = append(objects, remnant.Refs.Objects()...)
	}
	for _, shown := range baseline.Repositories {
		objects = append(objects, shown.Refs.Objects()...)
	}
	return checkObjects(objects...)
}
