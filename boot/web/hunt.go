package web

import (
	"fmt"
	"strings"
	"time"

	"graspd/boot/report"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// shownHunt is made from a report, which has none of a held event's own text.
type shownHunt struct {
	Identifier string
	// URL is the page of a repository that is waiting, if there is one.
	URL              string
	Attempts         int
	Attempting       bool
	Pushing, Failing bool
	NextAttempt      *moment
	Events           some[shownWaiting]
}

type shownWaiting struct {
	ID   string
	Kind string
	// Announcement is set if it waits for a state rather than for objects.
	Announcement   bool
	Author         person
	Since, Expires *moment
	// Spent is the part of its time in purgatory that has passed.
	Spent   share
	Missing some[report.Missing]
	Sources some[shownSource]
}

type shownSource struct {
	URL, LastResult string
	Asked, Resumes  *moment
	Fetching        bool
	QueuePlace      int
}

// share is a length in a drawing, from 0 to 1.
type share float64

func (share share) String() string { return fmt.Sprintf("%.1f%%", 100*min(max(float64(share), 0), 1)) }

func shareOf[N int | time.Duration](part, whole N) share { return share(part) / share(max(whole, 1)) }

var kindNames = map[wire.Kind]string{
	wire.KindAnnouncement: "Announcement", wire.KindState: "State",
	wire.KindPullRequest: "Pull request", wire.KindPullRequestUpdate: "Pull request update",
}

func (handler *Handler) showHunt(hunt report.Hunt, now time.Time) shownHunt {
	shown := shownHunt{
		Identifier: line(string(hunt.Identifier)), Attempts: hunt.Attempts, Attempting: hunt.Attempting,
		Pushing: hunt.Pushes > 0, Failing: hunt.Failing, NextAttempt: momentOf(hunt.NextAttemptAt, now),
		Events: firstOf(hunt.Events, limits.PageDetails, func(event report.Waiting) shownWaiting {
			return handler.showWaiting(event, now)
		}),
	}
	for _, event := range hunt.Events {
		if len(event.Owners) > 0 && len(hunt.Identifier) <= limits.ListedIdentifierBytes {
			shown.URL = handler.link(nip34.Repository{Owner: event.Owners[0], Identifier: hunt.Identifier})
			break
		}
	}
	return shown
}

func (handler *Handler) showWaiting(event report.Waiting, now time.Time) shownWaiting {
	shown := shownWaiting{
		ID: event.ID.String(), Kind: kindNames[event.Kind], Announcement: event.Kind == wire.KindAnnouncement,
		Author: handler.person(event.Author), Since: momentOf(event.Since, now), Expires: momentOf(event.ExpiresAt, now),
		Spent: shareOf(now.Sub(event.Since), event.ExpiresAt.Sub(event.Since)),
		Missing: firstOf(event.Missing, limits.PageDetails, func(missing report.Missing) report.Missing {
			missing.Ref = nip34.RefName(line(strings.TrimPrefix(string(missing.Ref), nip34.BranchPrefix)))
			return missing
		}),
		Sources: firstOf(event.Sources, limits.PageDetails, func(source report.Source) shownSource {
			return shownSource{
				URL: line(string(source.URL)), LastResult: line(source.LastResult), Asked: momentOf(source.LastResultAt, now),
				Resumes: momentOf(source.PausedUntil, now), Fetching: source.Fetching, QueuePlace: source.QueuePlace,
			}
		}),
	}
	shown.Missing.More = max(shown.Missing.More, event.MissingCount-len(shown.Missing.Shown))
	return shown
}
