package nip34

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// Proposal is the part of a pull request that bears on refs.
type Proposal struct {
	ID     wire.ID
	Commit ObjectID
	// Repositories are those it tags, hosted here or not, in order and once each.
	Repositories []Repository
	// Homes are the repositories under /prs/ that this node keeps for it. Parsing
	// leaves them out, since the event alone does not decide that.
	Homes []Repository `json:",omitzero"`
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

// NamedHomes lists, in order and once each, the homes that the "clone" tag asks
// of any node: those of the author's, for an identifier that is tagged.
func (pull *PullRequest) NamedHomes() (homes []Repository) {
	for text := range pull.Event.Values("clone") {
		if home, named := pull.homeAt(text); named {
			homes = append(homes, home)
		}
	}
	slices.SortFunc(homes, Repository.Compare)
	return slices.Compact(homes)
}

// NamesHomeAt reports whether the "clone" tag asks this site for a home.
func (pull *PullRequest) NamesHomeAt(site Site) bool {
	for text := range pull.Event.Values("clone") {
		if _, named := pull.homeAt(text); named && site.IsHome(text) {
			return true
		}
	}
	return false
}

func (pull *PullRequest) homeAt(text string) (Repository, bool) {
	parsed, ok := parseURL(text, "http", "https")
	if !ok {
		return Repository{}, false
	}
	path := parsed.EscapedPath()
	home, rest, ok := ParsePath(path[max(0, strings.Index(path, "/"+homePrefix+"npub1")):])
	tagged := slices.ContainsFunc(pull.Repositories, func(each Repository) bool { return each.Identifier == home.Identifier })
	return home, ok && home.PullRequests && strings.Trim(rest, "/") == "" && home.Owner == pull.Event.Author && tagged
}

func taggedRepositories(event *wire.Event) (repositories []Repository) {
	for address := range event.TaggedAddresses("aA") {
		if address.Kind == wire.KindAnnouncement && address.D != "" {
			repositories = append(repositories, RepositoryAt(address))
		}
	}
	slices.SortFunc(repositories, Repository.Compare)
	return slices.Compact(repositories)
}
