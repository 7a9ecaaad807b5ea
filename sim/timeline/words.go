package timeline

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// longestList keeps a real repository's hundreds of refs from filling the screen.
const longestList = 8

func laneOf(event *wire.Event) messages.Address {
	if identifiers := nip34.Identifiers(event); len(identifiers) > 0 {
		return messages.Repo(identifiers[0])
	}
	return messages.Address{}
}

// nodeMark ends a node's name in a lane's key. No identifier has it, since it is not UTF-8.
const nodeMark = "\xff"

// onNode tells one node's lane from the same lane of its neighbours.
func onNode(node string, lane messages.Address) messages.Address {
	if node != "" {
		lane.Key = node + nodeMark + lane.Key
	}
	return lane
}

// LaneName is a lane's heading.
func LaneName(lane messages.Address) string {
	if node, key, placed := strings.Cut(lane.Key, nodeMark); placed && lane.Role == "" {
		return node
	} else if placed {
		return node + ": " + LaneName(messages.Address{Role: lane.Role, Key: key})
	}
	switch lane.Role {
	case messages.RoleRepo:
		return nip34.Identifier(lane.Key).Escaped()
	case messages.RoleDomain:
		return printable(lane.Key)
	default:
		return "node"
	}
}

func describe(event *wire.Event) string {
	author := history.KeyName(event.Author) + "'s "
	switch {
	case event.Kind == wire.KindAnnouncement:
		return author + "announcement"
	case event.Kind == wire.KindState:
		state, err := nip34.ParseState(event)
		if err != nil {
			return author + "malformed state"
		}
		return author + "state, " + join(strings.Fields(history.Tips(state.Refs)), strings.Clone)
	case event.Kind.PullRequest():
		pull, err := nip34.ParsePullRequest(event)
		if err != nil {
			return author + "malformed pull request"
		}
		return author + "pull request for " + history.ObjectName(pull.Commit)
	case event.Kind == wire.KindVanish:
		return author + "request to vanish"
	case event.Kind == wire.KindDeletion:
		targets := slices.Collect(event.TaggedIDs("e"))
		if len(targets) == 0 {
			return author + "deletion by address"
		}
		return author + "deletion of " + join(targets, history.EventName)
	case slices.Contains(nip34.RootKinds, event.Kind):
		return author + "issue"
	default:
		return author + "comment"
	}
}

func amendment(change history.Amended) string {
	who := "the operator"
	if change.Merged {
		who = "a linked node"
	}
	switch subject := subjectOf(change.Item); {
	case change.List.Bans() && change.Remove:
		return who + " unbans " + subject
	case change.List.Bans():
		return who + " bans " + subject
	case change.List == policy.LinkRoles && !change.Remove:
		return fmt.Sprintf("%s gives %s the role %s", who, subject, linked.Role(change.Amount))
	case change.List == policy.Quotas && !change.Remove:
		return fmt.Sprintf("%s sets %s to %d", who, subject, change.Amount)
	case change.Remove:
		return fmt.Sprintf("the policy loses the %s %s", change.List, subject)
	default:
		return fmt.Sprintf("the policy gains the %s %s", change.List, subject)
	}
}

func subjectOf(item policy.Item) string {
	key, identifier, slashed := strings.Cut(item.Subject, "/")
	owner, err := wire.ParsePubKey(key)
	switch {
	case err != nil:
		return item.Subject
	case item.List == policy.BannedEvents:
		return history.EventName(wire.ID(owner))
	case slashed:
		return history.KeyName(owner) + "/" + identifier
	default:
		return history.KeyName(owner)
	}
}

func commands(all []nip34.Command) string {
	return join(all, func(command nip34.Command) string {
		return history.RefName(command.Name) + "=" + history.ObjectName(command.Target)
	})
}

func join[T any](items []T, name func(T) string) string {
	var words []string
	for _, item := range items[:min(len(items), longestList)] {
		words = append(words, name(item))
	}
	if more := len(items) - longestList; more > 0 {
		words = append(words, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(words, " ")
}

// path is a source without its domain, which the lane gives.
func path(source nip34.SourceURL) string {
	_, rest, _ := strings.Cut(string(source), "://")
	return strings.TrimPrefix(strings.TrimPrefix(rest, string(source.Domain())), "/")
}

var longNames = regexp.MustCompile(`\b(npub1[0-9a-z]{58}|[0-9a-f]{64}|[0-9a-f]{40})\b`)

// printable shortens the keys and ids in the node's own messages, and keeps
// a stranger's text in a recording from reaching the terminal as anything else.
func printable(text string) string {
	text = longNames.ReplaceAllStringFunc(text, func(long string) string {
		if key, err := wire.ParseNpub(long); err == nil {
			return history.KeyName(key)
		}
		return history.ObjectName(nip34.ObjectID(long))
	})
	return wire.Visible(text)
}
