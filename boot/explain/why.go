package explain

import (
	"context"
	"fmt"
	"slices"
	"time"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Why explains whatever ParseSubject reads.
func (r *Reporter) Why(_ context.Context, text string) (report.Why, error) {
	subject, err := ParseSubject(text)
	if err != nil {
		return report.Why{}, err
	}
	q := &inquiry{Reporter: r, now: time.Now(), dossiers: map[nip34.Identifier]*dossier{}, hunts: map[nip34.Identifier]report.Hunt{}}
	q.why = report.Why{At: q.now, Repositories: []report.Repository{}, RefusedPushes: []report.RefusedPush{}, Related: []report.Finding{}}
	err = r.node.Events.View(func(reader stored.Reader) error {
		q.reader = reader
		switch {
		case len(subject.repositories) > 0:
			q.aboutRepository(subject)
		case subject.address != wire.Address{}:
			q.why.Subject = subject.address.String()
			q.answer(q.atAddress(subject.address))
		default:
			q.why.Subject = subject.id.String()
			q.answer(q.withID(subject.id, subject.author))
		}
		return q.err
	})
	if err != nil {
		return report.Why{}, fmt.Errorf("read the events: %w", err)
	}
	if why := &q.why; why.Command != "" && len(why.RefusedPushes) > 0 && why.RefusedPushes[0].At.Before(why.Since) {
		why.Advice = slices.Insert(why.Advice, 0, "The last push was refused before this event came, and has not been tried since.")
	}
	return q.why, nil
}

// inquiry is one question, put to one state of the store. A read that fails
// gives nothing and sets err, which voids the answer.
type inquiry struct {
	*Reporter
	reader   stored.Reader
	now      time.Time
	dossiers map[nip34.Identifier]*dossier
	hunts    map[nip34.Identifier]report.Hunt
	why      report.Why
	err      error
}

func (q *inquiry) check(err error) {
	if q.err == nil {
		q.err = err
	}
}

func (q *inquiry) dossier(identifier nip34.Identifier) *dossier {
	if q.dossiers[identifier] == nil {
		d, err := readDossier(q.reader, identifier)
		if q.check(err); err != nil {
			d = &dossier{identifier: identifier}
		}
		q.dossiers[identifier] = d
	}
	return q.dossiers[identifier]
}

// waiting finds an event in the hunt that knows most of it: a pull request may have several.
func (q *inquiry) waiting(event *wire.Event) (hunt report.Hunt, waiting *report.Waiting) {
	for _, identifier := range nip34.Identifiers(event) {
		each, known := q.hunts[identifier]
		if !known {
			doing, _ := q.node.Actors.Describe(messages.Repo(identifier)).(messages.HuntDescription)
			each = q.hunt(q.dossier(identifier), doing)
			q.hunts[identifier] = each
		}
		at := slices.IndexFunc(each.Events, func(w report.Waiting) bool { return w.ID == event.ID })
		if at >= 0 && (waiting == nil || each.Events[at].MissingCount > waiting.MissingCount) {
			hunt, waiting = each, &each.Events[at]
		}
	}
	return hunt, waiting
}

// bearsOn lists the repositories here whose refs an event concerns.
func (q *inquiry) bearsOn(event *wire.Event) (repositories []nip34.Repository) {
	for _, identifier := range nip34.Identifiers(event) {
		d := q.dossier(identifier)
		for _, owner := range d.owners(event) {
			repositories = append(repositories, d.repository(owner))
		}
	}
	if event.Kind.PullRequest() && q.node.Settings.HostPullRequests {
		if pull, err := nip34.ParsePullRequest(event); err == nil && pull.NamesHomeAt(q.node.Settings.Site) {
			repositories = append(pull.NamedHomes(), repositories...)
		}
	}
	return repositories
}

// answer concludes a question about an event, which is nil if nothing is known of it.
func (q *inquiry) answer(finding report.Finding, event *wire.Event) {
	q.why.Finding = finding
	if event == nil {
		return
	}
	for _, repository := range q.bearsOn(event) {
		q.list(repository)
		if finding.Outcome == report.Held || finding.Outcome == report.Expired {
			q.listRefusedPushes(repository, time.Time{})
		}
	}
}

func (q *inquiry) list(repository nip34.Repository) {
	d := q.dossier(repository.Identifier)
	listed := report.Repository{
		Owner: repository.Owner, Identifier: repository.Identifier,
		CloneURL: q.node.Settings.Site.CloneURL(repository), Maintainers: []wire.PubKey{}, Forks: d.forksOf(repository),
	}
	if !repository.PullRequests {
		listed.Maintainers = append(listed.Maintainers, d.maintainers[repository.Owner]...)
		if current, _ := d.states(repository.Owner); current.Event != nil {
			if state, err := nip34.ParseState(current.Event); err == nil {
				listed.State, listed.Head, listed.Tip = current.Event.ID, state.Refs.Head, state.Refs.Tips[state.Refs.Head]
			}
		}
	}
	q.why.Repositories = append(q.why.Repositories, listed)
}

// listRefusedPushes adds those since a moment, and since the last push that was taken.
func (q *inquiry) listRefusedPushes(repository nip34.Repository, since time.Time) {
	refused := q.why.RefusedPushes
	for _, push := range q.node.Memory.Pushes(repository) {
		if push.Refusal == "" || push.At.Before(since) {
			break
		}
		refused = append(refused, report.RefusedPush{At: push.At, CloneURL: q.node.Settings.Site.CloneURL(repository), Reason: push.Refusal})
	}
	slices.SortStableFunc(refused, func(a, b report.RefusedPush) int { return b.At.Compare(a.At) })
	q.why.RefusedPushes = refused[:min(len(refused), limits.ReportedEvents)]
}

func found(outcome report.Outcome, reason string, advice ...string) report.Finding {
	return report.Finding{Outcome: outcome, Reason: reason, Advice: append([]string{}, advice...)}
}

func outline(event *wire.Event) report.Event {
	// JSON has no year beyond 9999, and a refused event may claim any.
	const year9999 = 253402300799
	return report.Event{ID: event.ID, Kind: event.Kind, Author: event.Author, CreatedAt: min(event.CreatedAt, year9999).Time().UTC()}
}

func count(number int, noun string) string {
	if number != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", number, noun)
}
