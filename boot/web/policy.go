package web

import (
	"fmt"
	"strings"

	"graspd/actors"
	"graspd/messages/nip34"
)

// grasps lists the GRASPs that are switched on.
func grasps(settings *actors.Settings) []string {
	on := []string{"GRASP-01", "GRASP-02"}
	if settings.Sync.Plus {
		on = append(on, "GRASP-03")
	}
	if settings.Archive.Enabled() {
		on = append(on, "GRASP-05")
	}
	if settings.HostPullRequests {
		on = append(on, "GRASP-06")
	}
	return on
}

// acceptanceCriteria says which repositories are hosted.
func acceptanceCriteria(archive nip34.Archive) string {
	const (
		named  = "Any repository whose announcement names this node in both its clone and relays tags"
		served = ". It is served once a maintainer's state and the git data it names have arrived."
	)
	switch {
	case archive.All:
		return "Any repository, whether or not its announcement names this node" + served
	case !archive.Enabled():
		return named + served
	case archive.ReadOnly:
		return "Only a repository that this node archives: " + archived(archive) + served
	default:
		return named + ", and any that it archives: " + archived(archive) + served
	}
}

// curation is empty unless the operator's lists keep out repositories that name the node.
func curation(archive nip34.Archive) string {
	if archive.All || !archive.ReadOnly {
		return ""
	}
	return "A read-only archive of chosen repositories: " + archived(archive) + "."
}

func archived(archive nip34.Archive) string {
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
