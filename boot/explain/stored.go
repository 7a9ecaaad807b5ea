package explain

import (
	"fmt"
	"slices"

	"graspd/boot/report"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const signAgain = "To make these refs show, publish them again in a new state. If it loses too, check the signer's clock."

// ofRecord explains an event that is in the store.
func (q *inquiry) ofRecord(record stored.Record) (finding report.Finding) {
	event := record.Event
	switch {
	case event.Expired(q.now):
		finding = lapsed(event)
	case record.Status == stored.Withheld:
		finding = q.ofWithheld(record)
	case event.Kind == wire.KindState && len(q.bearsOn(event)) == 0:
		finding = q.ofIdleState(record)
	case record.Status == stored.Shelved:
		finding = q.ofShelved(record)
	case record.Status == stored.Held:
		finding = q.ofHeld(record)
	default:
		finding = q.ofServed(record)
	}
	finding.Event = outline(event)
	return finding
}

func lapsed(event *wire.Event) report.Finding {
	finding := found(report.Expired, fmt.Sprintf(`The %s has passed the time in its own "expiration" tag (NIP-40).`, report.Noun(event.Kind)),
		"Publish a new one with a later expiration, or with none.")
	finding.Since = event.ExpiresAt.Time()
	return finding
}

func unauthorised(state *wire.Event) report.Finding {
	return found(report.Unauthorised,
		fmt.Sprintf("The state has no effect, because its author maintains no repository %s here.", wire.Excerpt(state.Value("d"))),
		"An owner must have an announcement that names this node. A co-maintainer must be listed in one, and list a maintainer back in their own.",
		"The state is kept for a while, and takes effect if that is put right.")
}

func (q *inquiry) ofShelved(record stored.Record) report.Finding {
	if record.Event.Kind != wire.KindAnnouncement {
		return unauthorised(record.Event)
	}
	if !record.Hosted {
		return found(report.NotHosted, "The announcement has no effect, because it does not ask this node to host the repository.", q.howToHost(record.Event)...)
	}
	finding := found(report.Expired, "The announcement expired, because no state and its git data came in time. Its empty repository was removed.",
		fmt.Sprintf("Publish a state (kind 30618) before %s, which revives it, and then push. After that, publish the announcement again too.",
			record.DiscardAt.UTC().Format(timeLayout)))
	if note, remembered := q.node.Memory.Of(record.Event.ID); remembered {
		finding.Since = note.At
	}
	return finding
}

const timeLayout = "2006-01-02 15:04 UTC"

func (q *inquiry) ofServed(record stored.Record) report.Finding {
	event := record.Event
	finding := found(report.Served, fmt.Sprintf("The %s is served.", report.Noun(event.Kind)))
	switch {
	case event.Kind == wire.KindState:
		return q.ofServedState(event)
	case event.Kind == wire.KindAnnouncement && !record.Hosted:
		finding.Reason = "The announcement is served, but it has no repository here."
		finding.Advice = q.howToHost(event)
	case event.Kind.PullRequest():
		finding.Reason = fmt.Sprintf("The pull request is served, and its commit is at %s.", nip34.PullRequestRef(event.ID))
	}
	return finding
}

func (q *inquiry) howToHost(event *wire.Event) []string {
	settings := &q.node.Settings
	announcement, err := nip34.ParseAnnouncement(event)
	if err == nil {
		err = settings.Archive.CheckHosts(announcement, settings.Site)
	}
	if err == nil {
		return []string{"It did not name this node when it came, but does under the present settings. Sign and publish it again."}
	}
	return []string{sentence(err.Error())}
}

func (q *inquiry) ofServedState(state *wire.Event) report.Finding {
	if winner := q.dossier(nip34.Identifier(state.Value("d"))).overtaker(state); winner != nil {
		finding := found(report.Superseded, fmt.Sprintf("The state can be queried, but the refs follow a newer one, signed by %s at %s.",
			winner.Author.Npub(), winner.CreatedAt.Time().UTC().Format(timeLayout)), signAgain)
		finding.By = winner.ID
		return finding
	}
	hunt, waiting := q.waiting(state)
	if waiting == nil {
		return found(report.Served, "The state is served, and the refs follow it.")
	}
	finding := found(report.Served, fmt.Sprintf("The state is served, but this node's disk has lost %s of it.", count(waiting.MissingCount, "object")))
	q.addHunt(&finding, state, hunt, waiting)
	return finding
}

func (q *inquiry) ofHeld(record stored.Record) (finding report.Finding) {
	event := record.Event
	hunt, waiting := q.waiting(event)
	switch {
	case event.Kind == wire.KindAnnouncement:
		finding = q.ofHeldAnnouncement(record)
		finding.Waiting = waiting
	case len(q.bearsOn(event)) == 0:
		finding = found(report.Held, "The pull request is held, but no repository that it tags is served here any more.",
			"Ask about the repository. Unless that returns, the pull request will expire.")
		finding.Waiting = waiting
	case waiting == nil || waiting.MissingCount == 0:
		finding = found(report.Held, fmt.Sprintf("The %s is held, and the node is looking at its objects now.", report.Noun(event.Kind)), "Ask again in a moment.")
		finding.Waiting = waiting
	default:
		finding = found(report.Held, fmt.Sprintf("The %s is held, because this node lacks %s that it names.",
			report.Noun(event.Kind), count(waiting.MissingCount, "git object")))
		q.addHunt(&finding, event, hunt, waiting)
	}
	if event.Kind == wire.KindState {
		if winner := q.dossier(nip34.Identifier(event.Value("d"))).overtaker(event); winner != nil {
			finding.Reason += " A newer state is served already, so its refs will not show even then."
			finding.By, finding.Advice, finding.Command = winner.ID, []string{signAgain}, ""
		}
	}
	if hunt.Failing {
		finding.Advice = slices.Insert(finding.Advice, 0, "The node is failing to update this repository. Its log says why; check its disk.")
	}
	finding.Since = record.Hold.Since
	return finding
}

func (q *inquiry) ofHeldAnnouncement(record stored.Record) report.Finding {
	owner, d := record.Event.Author, q.dossier(nip34.Identifier(record.Event.Value("d")))
	_, upcoming := d.states(owner)
	switch {
	case !record.Hosted:
		return found(report.Held, "The announcement is held, because it does not name this node and no hosted repository lists its author.",
			q.howToHost(record.Event)...)
	case len(d.maintainers[owner]) == 0:
		return found(report.Held, "The announcement is held, and gives nobody authority to sign a state.", noMaintainers)
	case upcoming.Event != nil:
		finding := q.ofHeld(upcoming)
		waiting := found(report.Held, "The announcement is held until its repository has a state's git data. "+finding.Reason,
			slices.Insert(finding.Advice, 0, "For the objects and the sources, ask about the state, "+upcoming.Event.ID.String()+".")...)
		waiting.Command = finding.Command
		return waiting
	default:
		return found(report.Held, "The announcement is held, because no maintainer's state for it has arrived. Its repository is empty.",
			fmt.Sprintf("Publish a state (kind 30618) to %s, and then push. graspd publish does both.", q.node.Settings.Site.RelayURL()))
	}
}

const noMaintainers = `Check the announcement's role tags: the "M" entries must lead to one person who names themself, whose own announcement is on this node.`
