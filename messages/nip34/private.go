package nip34

import (
	"slices"
	"strings"

	"graspd/messages/wire"
)

// MarkedPrivate reports whether an announcement is tagged as one for private nodes only (GRASP-08).
func MarkedPrivate(event *wire.Event) bool {
	isTrue := func(value string) bool { return strings.EqualFold(value, "true") }
	return event.Kind == wire.KindAnnouncement && slices.ContainsFunc(slices.Collect(event.Values("private")), isTrue)
}
