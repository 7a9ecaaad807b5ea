package forge

import (
	"fmt"
	"strings"
)

// Namesakes are other people's repositories with the same identifier.
func (repository *Repository) Namesakes(count int) []*Repository {
	forge := repository.forge
	owners := newKeys(forge.source, count)
	namesakes := make([]*Repository, count)
	for i := range owners {
		namesakes[i] = &Repository{Owner: owners[i].public, Identifier: repository.Identifier, forge: forge, owner: &owners[i], createdAt: forge.tick()}
	}
	return namesakes
}

// Revise makes the announcement and the state that are signed next newer than those so far.
func (repository *Repository) Revise() { repository.createdAt = repository.forge.tick() }

// PullRequests writes pull requests for the repository, all of one commit.
func (repository *Repository) PullRequests(count int, commit string) []Event {
	forge := repository.forge
	events := make([]Event, count)
	for i := range events {
		tags := fmt.Sprintf(`["a","%s"],["p","%s"],["subject","%s"],["c","%s"]`, repository.address(), repository.owner.hex, forge.prose(30), commit)
		events[i] = forge.sign(forge.someone(), forge.tick(), 1618, tags, forge.content())
	}
	return events
}

// Thread is an issue and its comments.
type Thread struct {
	Issue    Event
	Comments []Event

	forge  *Forge
	author *key
}

// Thread writes an issue with that many comments.
func (repository *Repository) Thread(comments int) Thread {
	forge := repository.forge
	written := Thread{Issue: forge.issue(repository), forge: forge}
	thread := forge.threads[len(forge.threads)-1]
	written.author = thread.author
	for range comments {
		written.Comments = append(written.Comments, forge.comment(thread))
	}
	return written
}

// RelayList is a new NIP-65 list from the author of the thread's issue.
func (thread Thread) RelayList(relay string) Event {
	return thread.forge.sign(thread.author, thread.forge.tick(), 10002, fmt.Sprintf(`["r","%s"]`, relay), nil)
}

// RelayURL is the websocket URL of a node whose HTTP URL is site.
func RelayURL(site string) string { return "ws" + strings.TrimPrefix(site, "http") }
