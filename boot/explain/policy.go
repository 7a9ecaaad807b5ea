package explain

import (
	"fmt"
	"slices"
	"strings"

	"graspd/boot/config"
	"graspd/boot/report"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func (q *inquiry) policy() *policy.Policy {
	rules, err := q.reader.Policy()
	if q.check(err); err != nil {
		return policy.New(nil)
	}
	return rules
}

// ban is an entry of the policy, with what it bans in words and as "graspd policy" takes it.
type ban struct {
	policy.Entry
	what, argument string
}

// bans lists all that cover an event, since lifting only one would change nothing.
func (q *inquiry) bans(event *wire.Event) (bans []ban) {
	npub, entries := event.Author.Npub(), q.policy().Entries()
	candidates := []ban{
		{policy.Entry{Item: policy.BannedEvent(event.ID)}, "this event", "event " + event.ID.String()},
		{policy.Entry{Item: policy.BannedKey(event.Author)}, "its author", npub},
	}
	if event.Kind == wire.KindAnnouncement {
		repository := nip34.RepositoryOf(event)
		selecting := func(pattern nip34.Pattern) policy.Entry { return policy.Entry{Item: policy.BannedRepository(pattern)} }
		candidates = append(candidates,
			ban{selecting(nip34.Pattern{Owner: repository.Owner, Identifier: repository.Identifier}), "this repository", wire.ShellWord(q.node.Settings.Site.CloneURL(repository))},
			ban{selecting(nip34.Pattern{Owner: repository.Owner}), "its owner's repositories", "repository " + npub},
			ban{selecting(nip34.Pattern{Identifier: repository.Identifier}), "its identifier", "repository -- " + wire.ShellWord(string(repository.Identifier))})
	}
	for _, entry := range entries {
		if at := slices.IndexFunc(candidates, func(each ban) bool { return each.Item == entry.Item }); at >= 0 {
			bans = append(bans, ban{entry, candidates[at].what, candidates[at].argument})
		}
	}
	return bans
}

// addBans says who banned an event and how to undo that, and reports whether anyone has.
func (q *inquiry) addBans(finding *report.Finding, event *wire.Event) bool {
	bans := q.bans(event)
	if len(bans) > 0 {
		finding.Advice = nil
	}
	for _, each := range bans {
		if each.Source == policy.Configured {
			flag := config.FlagFor(each.Item)
			finding.Reason += fmt.Sprintf(" %s bans %s.", flag, each.what)
			finding.Advice = append(finding.Advice, fmt.Sprintf("To lift the ban, take it out of %s and restart the node.", flag))
			continue
		}
		finding.Reason += fmt.Sprintf(" %s banned %s at %s", each.By, each.what, each.At.UTC().Format(timeLayout))
		if each.Reason != "" {
			finding.Reason += ", for the reason " + wire.Excerpt(each.Reason)
		}
		finding.Reason += "."
		finding.Advice = append(finding.Advice, "To lift the ban, run: graspd policy unban "+each.argument)
	}
	return len(bans) > 0
}

// purged explains an event whose id was banned as it was erased, if it was.
func (q *inquiry) purged(id wire.ID) (report.Finding, bool) {
	for _, entry := range q.policy().Entries() {
		if entry.Item == policy.BannedEvent(id) && entry.Reason == policy.PurgedReason {
			finding := found(report.Purged, entry.By+" purged the event, which also banned its id.",
				"To let it be published again, run: graspd policy unban event "+id.String())
			finding.Since = entry.At
			return finding, true
		}
	}
	return report.Finding{}, false
}

const announceAfresh = "To host it again, its owner must sign a new announcement and a new state, and push."

// barred explains an event that is not here and would not be taken, if that is so.
func (q *inquiry) barred(event *wire.Event, noun string) (report.Finding, bool) {
	finding := found(report.Refused, fmt.Sprintf("This node has no such %s, and would refuse it.", noun))
	if q.addBans(&finding, event) {
		return finding, true
	}
	if event.Kind != wire.KindAnnouncement {
		return finding, false
	}
	// A deletion that is still served has been looked for already.
	deleted, err := q.reader.Deleted(event)
	q.check(err)
	return buried(), deleted
}

// buried is all that the store can say of an address that is barred with no deletion to show for it.
func buried() report.Finding {
	return found(report.Purged, "The repository was purged by the operator, or else deleted by a request that is no longer served.", announceAfresh)
}

// addPolicy turns the advice for a refused event to what the operator can do about it.
func (q *inquiry) addPolicy(finding *report.Finding, event *wire.Event, verdict wire.Verdict) {
	rules, repository := q.policy(), nip34.RepositoryOf(event)
	unlisted, isUnlisted := rules.CheckWhitelist(repository)
	says := func(quota policy.Quota) bool { return strings.Contains(verdict.Reason, "("+string(quota)+")") }
	switch quota := slices.IndexFunc(policy.AllQuotas, says); {
	case q.addBans(finding, event):
		finding.Advice = append(finding.Advice, "Then publish the event again.")
	case isUnlisted && verdict == unlisted:
		finding.Advice = []string{"To admit it, run: graspd policy allow " + wire.ShellWord(q.node.Settings.Site.CloneURL(repository)), "Then publish the event again."}
	case quota >= 0:
		finding.Advice = []string{fmt.Sprintf("To raise the quota, run: graspd policy quota %s AMOUNT", policy.AllQuotas[quota]), "Then publish the event again."}
	case rules.Private() && event.Kind == wire.KindAnnouncement && !rules.Admits(event.Author):
		finding.Advice = []string{"To let its author announce, run: graspd policy members add " + event.Author.Npub(), "Then publish the event again."}
	case strings.HasPrefix(verdict.Reason, "writes are paused"):
		finding.Advice = []string{"Make room on the node's disk. Writes resume by themselves, and the event can then be published again."}
	}
}
