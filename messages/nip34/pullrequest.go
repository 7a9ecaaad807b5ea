package nip34

import (
	"errors"
	"fmt"
	"slices"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// Proposal is the part of a pull request that bears on refs.
type Proposal struct {
	ID     wire.ID
	Commit ObjectID
	// Repositories are those it tags, hosted here or not, in order and once each.
	Repositories []Repository
}

// PullRequest is a pull request or an update to one.
type PullRequest struct {
	Proposal
	Event   *wire.Event
	Sources []SourceURL
}

// ParsePullRequest reads an event of kind 1618 or 1619.
func ParsePullRequest(event *wire.Event) (*PullRequest, error) {
	if event.Value("c") == "" {
		return nil, errors.New(`a pull request needs its commit in a "c" tag`)
	}
	commit, err := ParseObjectID(event.Value("c"))
	if err != nil {
		return nil, fmt.Errorf(`"c" tag: %w`, err)
	}
	repositories := taggedRepositories(event)
	if len(repositories) > limits.PullRequestRepositories {
		return nil, fmt.Errorf("a pull request may tag at most %d repositories", limits.PullRequestRepositories)
	}
	proposal := Proposal{ID: event.ID, Commit: commit, Repositories: repositories}
	return &PullRequest{Proposal: proposal, Event: event, Sources: sourcesOf(event)}, nil
}

func taggedRepositories(event *wire.Event) (repositories []Repository) {
	for address := range event.TaggedAddresses("aA") {
		if address.Kind == wire.KindAnnouncement && address.D != "" {
			repositories = append(repositories, Repository{Owner: address.Author, Identifier: Identifier(address.D)})
		}
	}
	slices.SortFunc(repositories, Repository.Compare)
	return slices.Compact(repositories)
}
