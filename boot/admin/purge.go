package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"

	"graspd/actors/holding"
	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Order is a plan that the operator has confirmed. It names its subject
// exactly, so that a name cannot come to mean something else in between.
type Order struct {
	Plan report.Purge `json:"plan"`
	By   string       `json:"by"`
}

// Purge erases what a plan names, for good.
func (desk *Desk) Purge(ctx context.Context, order Order) (struct{}, error) {
	plan := order.Plan
	if plan.Key != (wire.PubKey{}) {
		return struct{}{}, desk.purgeKey(ctx, plan.Key, order.By)
	}
	return struct{}{}, desk.Erase(ctx, messages.Purge{
		Repository: nip34.Repository{Owner: plan.Owner, Identifier: plan.Identifier}, Event: plan.Event, By: order.By,
	})
}

// PlanPurge says what Purge would erase now, and changes nothing.
func (desk *Desk) PlanPurge(_ context.Context, name Name) (plan report.Purge, err error) {
	// Nothing else that can be purged is 64 hex digits.
	if _, notID := wire.ParseID(name.Text); notID == nil && name.Sort == "" {
		name.Sort = Event
	}
	subject, err := desk.resolve(name)
	if err == nil && subject.sort != Event && subject.sort != Key && (subject.pattern.Owner == wire.PubKey{} || subject.pattern.Identifier == "") {
		err = fmt.Errorf("only one repository, one event or a banned key can be purged, not %s", subject)
	}
	if err != nil {
		return plan, err
	}
	err = desk.Events.View(func(reader stored.Reader) (err error) {
		switch subject.sort {
		case Event:
			plan, err = planEvent(reader, subject.event)
		case Key:
			plan, err = planKey(reader, subject.key)
		default:
			plan, err = desk.planRepository(reader, subject.repository())
		}
		return err
	})
	plan.Notes = append(plan.Notes, "Erased events stay in the store's files until those are compacted, and in any backup made before now.")
	return plan, err
}

func planEvent(reader stored.Reader, id wire.ID) (report.Purge, error) {
	record, err := reader.Get(id)
	if err != nil {
		return report.Purge{}, err
	} else if record.Status == stored.Absent {
		return report.Purge{}, fmt.Errorf("the node has no event %s; to keep it out, ban it", id)
	}
	event := record.Event
	plan := report.Purge{
		Event: id,
		Erases: []string{fmt.Sprintf("the %s %s %s, of kind %d, signed by %s",
			record.Status, report.Noun(event.Kind), id, event.Kind, event.Author.Npub())},
		Notes: []string{"Its id will be banned, so that no other relay brings it back."},
	}
	switch {
	case event.Kind == wire.KindAnnouncement:
		plan.Notes = append(plan.Notes, "Its repository will not be served, but the git data and other events are kept for the retention time. "+
			"To erase those too, purge the repository instead.")
	case event.Kind == wire.KindState:
		plan.Notes = append(plan.Notes, "Its git objects stay. The refs follow the newest state that is left or, with none, stay as they are.")
	case event.Kind.PullRequest():
		plan.Notes = append(plan.Notes, "Its ref goes too, but its git objects stay until housekeeping prunes them. Replies to it stay.")
	default:
		plan.Notes = append(plan.Notes, "Replies to it stay.")
	}
	return plan, nil
}

func (desk *Desk) planRepository(reader stored.Reader, repository nip34.Repository) (report.Purge, error) {
	versions, departure, err := traces(reader, repository)
	if err != nil {
		return report.Purge{}, err
	} else if len(versions) == 0 && departure.EraseAt.IsZero() {
		return report.Purge{}, fmt.Errorf("the node has no repository %s; to keep it out, ban it", repository)
	}
	dossier, err := reader.Dossier(repository.Identifier)
	chore := stored.Chore{Kind: stored.Erase, Repository: repository}
	followers, planErr := holding.PlanChore(unannounced{reader, repository.Address()}, chore, time.Now())
	if err := errors.Join(err, planErr); err != nil {
		return report.Purge{}, err
	}
	plan := report.Purge{
		Owner: repository.Owner, Identifier: repository.Identifier,
		Erases: []string{"the git repository " + repository.String() + ", with all its refs and objects"},
		Notes:  []string{"Its owner can announce it afresh and push again. To prevent that, ban it too."},
	}
	erases := func(number int, noun, qualifier string) {
		if number > 0 {
			plan.Erases = append(plan.Erases, english.Plural(number, noun, "")+qualifier)
		}
	}
	erases(len(versions), "announcement", "")
	erases(len(followers), "event", " belonging to no other repository (issues, patches, pull requests, replies)")
	if shared(&dossier, repository) {
		plan.Notes = append(plan.Notes, "Another owner's repository here has the same identifier. It keeps its own git data, and states are erased only once none needs them.")
	} else {
		erases(len(slices.DeleteFunc(dossier.Records, func(each stored.Record) bool { return each.Event.Kind != wire.KindState })), "state", "")
	}
	return plan, nil
}

// shared reports whether another owner has, or may yet have again, a repository with the identifier.
func shared(dossier *stored.Dossier, repository nip34.Repository) bool {
	return slices.ContainsFunc(dossier.Departures, func(each stored.Departure) bool { return each.Repository != repository }) ||
		slices.ContainsFunc(dossier.Records, func(each stored.Record) bool {
			return each.Event.Kind == wire.KindAnnouncement && each.Hosted && each.Event.Author != repository.Owner
		})
}

// unannounced is the store as a purge's chore will find it, with the announcement gone.
type unannounced struct {
	stored.Reader
	address wire.Address
}

func (reader unannounced) Versions(address wire.Address) ([]stored.Record, error) {
	if address == reader.address {
		return nil, nil
	}
	return reader.Reader.Versions(address)
}

func (reader unannounced) Get(id wire.ID) (stored.Record, error) {
	record, err := reader.Reader.Get(id)
	if record.Event != nil {
		if address, _ := record.Event.Address(); address == reader.address {
			return stored.Record{}, err
		}
	}
	return record, err
}
