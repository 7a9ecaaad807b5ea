package explain

import (
	"fmt"
	"slices"
	"time"

	"graspd/boot/report"
	"graspd/boot/witness"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// aboutRepository answers "why is my push not showing?".
func (q *inquiry) aboutRepository(subject Subject) {
	repository := subject.repositories[max(0, slices.IndexFunc(subject.repositories, q.knows))]
	d, site := q.dossier(repository.Identifier), q.node.Settings.Site
	q.why.Subject = repository.String()
	switch announcement := d.announcement(repository.Owner); {
	case repository.PullRequests:
		q.why.Finding = q.ofHome(d, repository)
	case slices.Contains(d.hosted, repository.Owner):
		q.why.Finding = q.ofHosted(d, announcement)
	default:
		q.why.Finding = q.ofUnhosted(d, repository, announcement)
	}
	if !repository.PullRequests {
		q.relate(d, repository)
	}
	if subject.cloneURL != "" && !site.IsClone(subject.cloneURL) && !site.IsHome(subject.cloneURL) {
		q.why.Advice = slices.Insert(q.why.Advice, 0, fmt.Sprintf("That URL is not this node's. The answer is about %s.", site.CloneURL(repository)))
	}
}

func (q *inquiry) knows(repository nip34.Repository) bool {
	return q.dossier(repository.Identifier).announcement(repository.Owner).Event != nil || len(q.node.Memory.About(repository.Address())) > 0
}

// ofHosted reports on the newest thing that a maintainer has tried.
func (q *inquiry) ofHosted(d *dossier, announcement stored.Record) report.Finding {
	owner := announcement.Event.Author
	q.list(d.repository(owner))
	current, upcoming := d.states(owner)
	var signedAt time.Time
	if current.Event != nil {
		signedAt = current.Event.CreatedAt.Time()
	}
	q.listRefusedPushes(d.repository(owner), signedAt)

	newest := upcoming.Event
	if newest == nil {
		newest = current.Event
	}
	var lost *witness.Note
	for _, note := range q.stateNotes(d, owner) {
		// One that was dated ahead would otherwise hide all that is signed until its time.
		cameAt := wire.TimestampOf(note.At)
		stale := note.Ending == witness.Superseded || (newest != nil && note.Event.CreatedAt > cameAt && cameAt <= newest.CreatedAt)
		if d.lists(owner, note.Event.Author) && !stale && (newest == nil || note.Event.NewerThan(newest)) {
			lost, newest = &note, &note.Event
		}
	}
	switch {
	case lost != nil:
		return q.newest(q.ofNote(*lost), current)
	case upcoming.Event != nil:
		return q.newest(q.ofRecord(upcoming), current)
	case announcement.Status == stored.Held:
		return q.ofRecord(announcement)
	case len(d.maintainers[owner]) == 0:
		return found(report.Unauthorised, "The repository is served, but its announcement gives nobody authority to sign a state.", noMaintainers)
	case len(q.why.RefusedPushes) > 0:
		return q.pushRefused("The repository is served, but its last push was refused.")
	case current.Event == nil:
		return found(report.Served, "The repository is served, but no maintainer has a state for it here.", "Publish a state (kind 30618), and then push.")
	}
	finding := q.ofRecord(current)
	if finding.Waiting == nil && finding.Outcome == report.Served {
		finding.Reason = "The repository is served, and shows the newest state that this node has seen."
		finding.Advice = []string{fmt.Sprintf("If you expected newer commits, their state has not reached %s. Publish it there, and then push.",
			q.node.Settings.Site.RelayURL())}
		if forks := d.forksOf(d.repository(owner)); len(forks) > 0 {
			finding.Reason += fmt.Sprintf(" Work that a newer state displaced is kept in %s.", count(len(forks), "fork"))
			finding.Advice = []string{
				"If commits are missing, fetch their fork with its command above and merge FETCH_HEAD. Then publish a state, and push.",
				fmt.Sprintf("If no fork has them, their state has not reached %s.", q.node.Settings.Site.RelayURL()),
			}
		}
	}
	return finding
}

func (q *inquiry) newest(finding report.Finding, current stored.Record) report.Finding {
	if current.Event != nil {
		finding.Reason = "The repository still shows an older state than the newest one signed. " + finding.Reason
	} else {
		finding.Reason = "The repository shows no state yet. " + finding.Reason
	}
	return finding
}

func (q *inquiry) pushRefused(reason string) report.Finding {
	finding := found(report.PushRefused, reason, "Put right what the refusal names, and push again. Anyone can try a push, so check that this one was yours.")
	finding.Since = q.why.RefusedPushes[0].At
	return finding
}

// stateNotes are of the states that may have been meant for a repository, latest
// first. Other relays offer many with the same identifier that never were.
func (q *inquiry) stateNotes(d *dossier, owner wire.PubKey) []witness.Note {
	return slices.DeleteFunc(q.notes(wire.Address{Kind: wire.KindState, D: string(d.identifier)}), func(note witness.Note) bool {
		return !d.lists(owner, note.Event.Author) && (note.Origin != stored.FromUser || note.Ending != witness.Refused)
	})
}

func (q *inquiry) ofUnhosted(d *dossier, repository nip34.Repository, announcement stored.Record) report.Finding {
	q.listRefusedPushes(repository, time.Time{})
	site := q.node.Settings.Site
	finding, _ := q.atAddress(repository.Address())
	switch {
	case finding.Outcome == report.Withheld:
	case announcement.Event != nil && !announcement.Hosted:
		finding = found(report.NotHosted, "The owner's announcement is stored, but did not ask this node to host the repository.", q.howToHost(announcement.Event)...)
		finding.Event = outline(announcement.Event)
	case finding.Outcome == report.Unknown:
		finding.Reason = "This node has no announcement for that repository, and does not remember seeing one."
		finding.Advice[0] = fmt.Sprintf(`Publish an announcement (kind 30617) to %s, with that in its "relays" tag and %s in its "clone" tag. `+
			"Then publish a state, and push. graspd publish does all three.", site.RelayURL(), site.CloneURL(repository))
	}
	if finding.KeptUntil.IsZero() {
		q.addDeparture(&finding, repository)
	}
	for _, owner := range d.hosted[:min(len(d.hosted), limits.ReportedEvents)] {
		finding.Advice = slices.Insert(finding.Advice, 0, fmt.Sprintf("The same identifier is hosted for another owner: did you mean %s?", d.repository(owner)))
	}
	return finding
}

// ofHome is for a repository under /prs/, which has no announcement.
func (q *inquiry) ofHome(d *dossier, home nip34.Repository) report.Finding {
	q.listRefusedPushes(home, time.Time{})
	if !q.node.Settings.HostPullRequests {
		return found(report.NotHosted, "This node does not host pull requests under /prs/.", "Its operator can switch that on with --grasp06-enable.")
	}
	q.list(home)
	for _, record := range slices.Backward(d.records) {
		if record.Status == stored.Held && slices.Contains(q.bearsOn(record.Event), home) {
			return q.ofRecord(record)
		}
	}
	served := len(slices.DeleteFunc(slices.Clone(d.proposals), func(each nip34.Proposal) bool { return !slices.Contains(each.Homes, home) }))
	switch {
	case len(q.why.RefusedPushes) > 0:
		return q.pushRefused("The last push was refused.")
	case served > 0:
		return found(report.Served, fmt.Sprintf("The repository serves %s, and none is held.", count(served, "pull request")))
	default:
		return found(report.Unknown, "No pull request that is served or held here names that repository.",
			`Publish one with this URL in its "clone" tag, and push its commit to refs/nostr/<its id>. If you have, ask about its id.`)
	}
}
