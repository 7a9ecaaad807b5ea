package holding

import "graspd/messages/stored"

// Work estimates the effort of planning and storing, mostly by rows and bytes. It
// is counted and not timed, so that a simulation slices the same way each time.
type Work int

const (
	taskWork Work = 1
	// rowWork is of reading or writing one row, and scanWork of beginning a scan.
	rowWork  Work = 2
	scanWork Work = 8
	// parsedBytes of an event take one unit to read.
	parsedBytes = 128
	// recordRows is about how many rows moving an event changes, apart from two for each tag.
	recordRows = 8
	// moveReads is about how often an event is read in being moved.
	moveReads = 2
)

func readWork(record stored.Record) Work {
	if record.Event == nil {
		return rowWork
	}
	return 2*rowWork + Work(len(record.Event.JSON)/parsedBytes)
}

// Work is that of storing the step.
func (step *Step) Work() Work {
	work := rowWork
	for _, move := range step.Moves {
		rows := recordRows + 2*len(move.From.Event.Tags)
		work += moveReads*readWork(move.From) + Work(rows)*rowWork
	}
	return work
}
