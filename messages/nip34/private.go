package nip34

import (
	"slices"

	"graspd/messages/wire"
)

// MarkedPrivate reports whether an announcement is tagged as one for private nodes only (GRASP-08).
func MarkedPrivate(event *wire.Event) bool {
	return event.Kind == wire.KindAnnouncement && slices.Contains(slices.Collect(event.Values("private")), "true")
}
