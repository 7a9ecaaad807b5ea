package web

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"graspd/boot/report"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// webClient shows a repository's issues and pull requests. The node only links to it.
const webClient = "https://gitworkshop.dev/"

type repositoryPage struct {
	frame
	Initial                          string
	Owner                            person
	CloneURL, NostrURL, WebClientURL string
	// Hunt is nil if the repository is waiting for nothing.
	Hunt *shownHunt
	// Held pages have nothing below, and the URL's identifier for a title.
	Held bool

	Description           string
	Maintainers           []person
	Branches, Tags, Forks refList
	Commits               []shownCommit
	Readme                shownReadme
}

type shownCommit struct {
	ID              nip34.ObjectID
	Subject, Author string
	At              *moment
}

func (handler *Handler) serveRepositoryPage(
	w http.ResponseWriter, r *http.Request, repository nip34.Repository, record stored.Record,
) {
	servePage(handler, w, r, "repository.html", func(now time.Time) (page repositoryPage, err error) {
		site := handler.Settings.Site
		page = repositoryPage{
			frame: handler.frame(line(string(repository.Identifier)), ""), Owner: handler.person(repository.Owner),
			CloneURL: site.CloneURL(repository), NostrURL: "nostr://" + nostrPath(site, repository),
			WebClientURL: webClient + nostrPath(site, repository), Held: record.Status == stored.Held,
		}
		if page.Hunt, err = handler.awaited(r.Context(), repository, now); err == nil && !page.Held {
			err = handler.describe(&page, record, now)
		}
		page.Initial = initial(page.Title)
		return page, err
	})
}

// nostrPath is "<npub>/<relay>/<identifier>". A relay with no scheme is taken to be wss.
func nostrPath(site nip34.Site, repository nip34.Repository) string {
	relay := url.QueryEscape(strings.TrimPrefix(site.RelayURL(), "wss://"))
	return repository.Owner.Npub() + "/" + relay + "/" + repository.Identifier.Escaped()
}

// awaited leaves out what bears only on other owners' repositories of the same identifier.
func (handler *Handler) awaited(ctx context.Context, repository nip34.Repository, now time.Time) (*shownHunt, error) {
	hunt, err := handler.Reporter.Hunt(ctx, repository)
	hunt.Events = slices.DeleteFunc(slices.Clone(hunt.Events), func(event report.Waiting) bool {
		return !slices.Contains(event.Owners, repository.Owner)
	})
	if err != nil || len(hunt.Events) == 0 {
		return nil, err
	}
	return new(handler.showHunt(hunt, now)), nil
}

func (handler *Handler) maintainers(repository nip34.Repository, now time.Time) (keys []wire.PubKey, err error) {
	err = handler.Events.View(func(reader stored.Reader) error {
		announcements, err := stored.AnnouncementsAround(reader, repository, now)
		keys = announcements.Maintainers(repository.Owner)
		return err
	})
	return keys, err
}

func (handler *Handler) describe(page *repositoryPage, record stored.Record, now time.Time) error {
	announcement, err := nip34.ParseAnnouncement(record.Event)
	if err != nil {
		return err
	}
	repository := announcement.Repository
	page.Title, page.Description = line(announcement.Name()), clip(announcement.Description(), limits.PageTextChars)
	maintainers, err := handler.maintainers(repository, now)
	if err != nil {
		return err
	}
	page.Maintainers = firstOf(maintainers, limits.Maintainers, handler.person).Shown
	refs, _, err := handler.Repositories.RefsAmong(repository, nil)
	if err != nil {
		return err
	}
	page.Branches = handler.listRefs(refs, nip34.BranchPrefix, strings.Compare)
	page.Tags = handler.listRefs(refs, nip34.TagPrefix, highestVersionFirst)
	page.Forks = handler.listRefs(refs, nip34.ForkPrefix, strings.Compare)

	tip, exists := defaultTip(refs)
	if !exists {
		return nil
	}
	// History that cannot be read must not hide the clone URL.
	log, err := handler.Contents.Log(repository, tip, limits.PageCommits)
	if err != nil {
		handler.Log.Warn("cannot read commits", "repository", wire.Excerpt(repository.String()), "error", err)
	}
	for _, entry := range log {
		page.Commits = append(page.Commits, shownCommit{
			ID: entry.ID, Subject: line(entry.Subject), Author: line(entry.Author), At: momentOf(entry.At, now),
		})
	}
	page.Readme = handler.readme(repository, tip)
	return nil
}
