package repo

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// warrant is what allows a push.
type warrant struct {
	// state agrees with every command for a branch or tag. It is nil if there are none.
	state  *entry
	stated []nip34.Command
	// pulls are the pull requests that name their commands' commits.
	pulls []wire.ID
	// unsigned are the refs/nostr commands that no event claims for this repository.
	unsigned []nip34.Command
}

// judgePush applies the rules for a push. It runs before the pack is read and again
// afterwards, since the events may have changed meanwhile. Its errors are for the pusher.
func (l *ledger) judgePush(push messages.Push) (allowed warrant, err error) {
	home := push.Repository.PullRequests
	if l.loaded.Policy.BansRepository(push.Repository) {
		return allowed, errors.New("this node's operator has banned this repository")
	}
	if !home && l.authority().owners[push.Repository.Owner] == nil {
		return allowed, errors.New("this repository is not hosted here: publish its announcement (kind 30617) first")
	}
	for _, command := range push.Commands {
		if command.Name.Stated() && !home {
			allowed.stated = append(allowed.stated, command)
		} else if err := l.judgeProposed(push.Repository, command, &allowed); err != nil {
			return allowed, err
		}
	}
	if len(allowed.stated) > 0 {
		allowed.state, err = l.agreeingState(push.Repository, allowed.stated)
	}
	return allowed, err
}

func (l *ledger) judgeProposed(repository nip34.Repository, command nip34.Command, allowed *warrant) error {
	id, named := command.Name.PullRequest()
	if !named && repository.PullRequests {
		return fmt.Errorf("%s cannot be pushed: a repository under /prs/ takes only refs/nostr/<event id>", command.Name)
	}
	if !named {
		return fmt.Errorf("%s cannot be pushed: this node takes only the branches and tags of a signed state, "+
			"and refs/nostr/<event id> for pull requests", command.Name)
	}
	if command.Target == "" {
		return fmt.Errorf("%s cannot be deleted by a push: delete its pull request instead", command.Name)
	}
	if l.loaded.Retracted[id] {
		return fmt.Errorf("pull request %s was deleted by its author", id)
	}
	if e := l.byID[id]; l.loaded.Policy.Has(policy.BannedEvent(id)) || (e != nil && e.Status == stored.Withheld) {
		return fmt.Errorf("pull request %s is not served here", id)
	}
	proposal, _, known := l.proposal(id)
	if event := l.loaded.Named[id]; !known && event != nil {
		pull, err := nip34.ParsePullRequest(event)
		if err != nil || !event.Kind.PullRequest() {
			return fmt.Errorf("%s is named for an event that is not a pull request", command.Name)
		}
		proposal, known = pull.Proposal, true
	}
	switch {
	case known && proposal.Commit != command.Target:
		return fmt.Errorf("pull request %s names commit %s, not %s", id, proposal.Commit, command.Target)
	case slices.Contains(l.destinations(proposal), repository):
		allowed.pulls = append(allowed.pulls, id)
	case known && repository.PullRequests:
		return fmt.Errorf("pull request %s does not belong here: it must be signed by %s, tag a repository with this identifier "+
			`and have this URL in its "clone" tag`, id, repository.Owner.Npub())
	default:
		allowed.unsigned = append(allowed.unsigned, command)
	}
	return nil
}

// agreeingState returns the newest of the current and upcoming states that agrees with every command.
func (l *ledger) agreeingState(repository nip34.Repository, commands []nip34.Command) (*entry, error) {
	current, candidates := l.states(repository)
	if current != nil {
		candidates = slices.Insert(candidates, 0, current)
	}
	if len(candidates) == 0 {
		return nil, errors.New("no maintainer has signed a state for this repository: publish one (kind 30618), then push")
	}
	var refusal error
	for _, e := range slices.Backward(candidates) {
		at := slices.IndexFunc(commands, func(command nip34.Command) bool { return !e.state.Agrees(command) })
		if at < 0 {
			return e, nil
		}
		if name := commands[at].Name; refusal == nil {
			refusal = fmt.Errorf("no signed state agrees with this push: it sets %s to %s, but the newest state (created_at %d) has %s; "+
				"a maintainer must publish a matching state (kind 30618) first",
				name, cmp.Or(commands[at].Target, "nothing"), e.Event.CreatedAt, cmp.Or(e.state.Refs.Tips[name], "no such ref"))
		}
	}
	return nil, refusal
}

// uploadRoom returns how many more bytes of unsigned refs a repository takes, once these are added.
func (l *ledger) uploadRoom(repository nip34.Repository, commands []nip34.Command, bytes int64) (int64, error) {
	ids, used := l.uploaded(repository)
	count := len(ids)
	for _, command := range commands {
		if id, _ := command.Name.PullRequest(); !slices.Contains(ids, id) {
			count++
		}
	}
	if room := limits.UploadBytes - used - bytes; count <= limits.Uploads && room >= 0 {
		return room, nil
	}
	return 0, fmt.Errorf("a repository takes at most %d refs and %d MiB for pull requests that it has not seen: "+
		"publish the pull request first", limits.Uploads, limits.UploadBytes/limits.MiB)
}
