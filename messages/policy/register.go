package policy

import (
	"time"

	"graspd/messages/linked"
)

// Stamp orders the changes to one item. It is the later of the clock, in Unix
// milliseconds, and the newest stamp seen for the item plus one.
type Stamp uint64

// Register is all that linked nodes know of one item's live entry, including its removal.
type Register struct {
	Item Item
	// Versions are in order of node, one for each at most.
	Versions []Version
}

// Version is one node's last word on an item.
type Version struct {
	Node  linked.Key
	Stamp Stamp
	// Removed is set once the version has been taken back.
	Removed bool
	Amount  int64
	Reason  string
	By      string
	At      time.Time
}
