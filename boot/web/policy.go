package web

import (
	"fmt"
	"slices"
	"strings"

	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
)

func (handler *Handler) policy() (rules *policy.Policy, err error) {
	err = handler.Events.View(func(reader stored.Reader) error {
		rules, err = reader.Policy()
		return err
	})
	return rules, err
}

// nips lists the NIPs that the node honours as it is set up.
func (handler *Handler) nips(rules *policy.Policy) []int {
	on := []int{1, 11, 34, 40, 42, 45, 70, 77}
	if !handler.Settings.IgnoreDeletions {
		on = append(on, 9, 62)
	}
	if handler.Managed {
		on = append(on, 86)
	}
	if handler.Managed || rules.Private() {
		on = append(on, 98)
	}
	slices.Sort(on)
	return on
}

// grasps lists the GRASPs that are switched on.
func grasps(settings *actors.Settings, rules *policy.Policy) []string {
	on := []string{"GRASP-01", "GRASP-02"}
	if settings.Sync.Plus && !rules.Private() {
		on = append(on, "GRASP-03")
	}
	if settings.Archive.Enabled() {
		on = append(on, "GRASP-05")
	}
	if settings.HostPullRequests {
		on = append(on, "GRASP-06")
	}
	if rules.Private() {
		on = append(on, "GRASP-08")
	}
	return on
}

// acceptanceCriteria says which repositories are hosted.
func acceptanceCriteria(archive nip34.Archive, rules *policy.Policy) string {
	const named = "Any repository whose announcement names this node in both its clone and relays tags"
	var text string
	switch {
	case archive.All:
		text = "Any repository, whether or not its announcement names this node"
	case !archive.Enabled():
		text = named
	case archive.ReadOnly:
		text = "Only a repository that this node archives: " + archived(archive, rules)
	default:
		text = named + ", and any that it archives: " + archived(archive, rules)
	}
	var conditions []string
	if rules.Private() {
		conditions = append(conditions, "a member announces it")
	}
	if rules.Curated() {
		conditions = append(conditions, "it is on the operator's whitelist")
	}
	if most := rules.Amount(policy.OwnerRepositories); most > 0 {
		conditions = append(conditions, fmt.Sprintf("its owner has no more than %d here", most))
	}
	if len(conditions) > 0 {
		text += ", provided that " + strings.Join(conditions, " and ")
	}
	return text + ". It is served once a maintainer's state and the git data it names have arrived."
}

// curation is empty unless the operator keeps out something that names the node. It never says who is on the policy's lists.
func curation(archive nip34.Archive, rules *policy.Policy) string {
	var sentences []string
	if rules.Private() {
		sentences = append(sentences, "A private node: only its members may read or write.")
	}
	if closed(archive) {
		sentences = append(sentences, "A read-only archive of chosen repositories: "+archived(archive, rules)+".")
	}
	if rules.Curated() {
		sentences = append(sentences, "Only repositories on the operator's whitelist are taken.")
	}
	if slices.ContainsFunc(rules.Entries(), func(entry policy.Entry) bool { return entry.List.Bans() }) {
		sentences = append(sentences, "The operator has banned some keys, repositories or events.")
	}
	return strings.Join(sentences, " ")
}

// closed reports whether naming the node is not enough to be hosted by an archive.
func closed(archive nip34.Archive) bool { return archive.ReadOnly && !archive.All }

func archived(archive nip34.Archive, rules *policy.Policy) string {
	if rules.Private() {
		return "those that its operator has listed"
	}
	var parts []string
	for _, pattern := range archive.Whitelist {
		switch {
		case pattern.Identifier == "":
			parts = append(parts, "those of "+pattern.Owner.Npub())
		case pattern == nip34.Pattern{Identifier: pattern.Identifier}:
			parts = append(parts, fmt.Sprintf("those named %q", pattern.Identifier))
		default:
			parts = append(parts, fmt.Sprintf("%q of %s", pattern.Identifier, pattern.Owner.Npub()))
		}
	}
	for _, service := range archive.Services {
		parts = append(parts, "those on "+service.Host+service.BasePath)
	}
	return strings.Join(parts, ", ")
}
