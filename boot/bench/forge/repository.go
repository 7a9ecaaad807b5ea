package forge

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"graspd/messages/wire"
)

// Refs maps the full names of branches and tags to object ids.
type Refs map[string]string

// Repository is an owner's repository, and the issues about it.
type Repository struct {
	Owner      wire.PubKey
	Identifier string
	// OtherRelays are announced after the node's own.
	OtherRelays []string

	forge     *Forge
	owner     *key
	createdAt int64
	issues    []Match
}

// NewRepository makes one that Discuss leaves alone.
func (forge *Forge) NewRepository() *Repository {
	owner := forge.someone()
	forge.named++
	// The random part keeps the identifiers of two seeds apart on a relay that sees both.
	identifier := fmt.Sprintf("project-%d-%04x", forge.named, forge.random.IntN(1<<16))
	return &Repository{Owner: owner.public, Identifier: identifier, forge: forge, owner: owner, createdAt: forge.tick()}
}

// Path is where a GRASP node serves the repository.
func (repository *Repository) Path() string {
	return "/" + repository.Owner.Npub() + "/" + repository.Identifier + ".git"
}

func (repository *Repository) address() string {
	return "30617:" + repository.owner.hex + ":" + repository.Identifier
}

// Announcement names the node whose HTTP URL is site, and any other clone URLs.
func (repository *Repository) Announcement(site string, mirrors ...string) Event {
	clones := strings.Join(append([]string{site + repository.Path()}, mirrors...), `","`)
	relays := strings.Join(append([]string{RelayURL(site)}, repository.OtherRelays...), `","`)
	tags := fmt.Sprintf(`["d","%s"],["name","%[1]s"],["description","A project made up for a benchmark"],["clone","%s"],["relays","%s"]`,
		repository.Identifier, clones, relays)
	return repository.forge.sign(repository.owner, repository.createdAt, 30617, tags, nil)
}

// State signs the refs, with main as the default branch.
func (repository *Repository) State(refs Refs) Event {
	tags := fmt.Appendf(nil, `["d","%s"],["HEAD","ref: refs/heads/main"]`, repository.Identifier)
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		tags = fmt.Appendf(tags, `,["%s","%s"]`, name, refs[name])
	}
	return repository.forge.sign(repository.owner, repository.createdAt, 30618, string(tags), nil)
}

// StateFilter matches the repository's state.
func (repository *Repository) StateFilter() string {
	return fmt.Sprintf(`{"kinds":[30618],"authors":["%s"],"#d":["%s"]}`, repository.owner.hex, repository.Identifier)
}

// IssuesFilter matches all of the repository's issues.
func (repository *Repository) IssuesFilter() string {
	return fmt.Sprintf(`{"kinds":[1621],"#a":["%s"]}`, repository.address())
}

// NewsFilter matches the issues that the repository gets from now on.
func (repository *Repository) NewsFilter() string {
	return fmt.Sprintf(`{"kinds":[1621],"#a":["%s"],"since":%d}`, repository.address(), repository.forge.now+1)
}
