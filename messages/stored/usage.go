package stored

// Usage is what one author, and the whole node, has stored. A store keeps it
// only once Txn.CountUsage has been called, which a node without quotas never does.
type Usage struct {
	Author, Node Amounts
	// Complete is false until every event has been counted. The amounts are too low until then.
	Complete bool
}

// Amounts are what the quotas on events and repositories bound.
type Amounts struct {
	// EventBytes is the size of the JSON of events of any status.
	EventBytes int64
	// Repositories counts the served and held announcements that have one here.
	Repositories int
}
