// Package progress shows how far a long command has got, on one line of a terminal.
// It must never write to a file or a pipe, where the line would be noise.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/term"
)

// Unit is what a line counts: Bytes, or a plural noun such as "events".
type Unit string

// Bytes are shown in KiB, MiB and so on.
const Bytes Unit = "bytes"

const (
	redrawAfter = 100 * time.Millisecond
	erase       = "\r\x1b[K"
)

// Line is one line of progress. It is safe for concurrent use.
type Line struct {
	terminal io.Writer // nil when nobody is watching
	label    string
	unit     Unit

	mutex       sync.Mutex
	done, total int64
	drawnAt     time.Time
}

// New returns a line such as "Importing: 1,200 events". Pass it the command's
// standard error: the line is drawn only if that is a terminal.
func New(stderr io.Writer, label string, unit Unit) *Line {
	line := &Line{label: label, unit: unit}
	if file, ok := stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		line.terminal = file
	}
	return line
}

// Set says how much is done, and of how much. A total of zero is an unknown one.
func (l *Line) Set(done, total int64) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.done, l.total = done, total
	l.draw()
}

// Add counts some more as done.
func (l *Line) Add(more int64) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.done += more
	l.draw()
}

// Clear erases the line. Call it before printing anything else, and at the end.
// The next Set or Add draws the line again.
func (l *Line) Clear() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !l.drawnAt.IsZero() {
		_, _ = io.WriteString(l.terminal, erase) // a terminal that has gone must not fail the command
		l.drawnAt = time.Time{}
	}
}

func (l *Line) draw() {
	if l.terminal == nil || time.Since(l.drawnAt) < redrawAfter {
		return
	}
	l.drawnAt = time.Now()
	_, _ = io.WriteString(l.terminal, erase+l.text()) // as in Clear
}

func (l *Line) text() string {
	number, noun := humanize.Comma, " "+string(l.unit)
	if l.unit == Bytes {
		number, noun = func(n int64) string { return humanize.IBytes(uint64(n)) }, ""
	}
	if l.total <= 0 {
		return l.label + ": " + number(l.done) + noun
	}
	return fmt.Sprintf("%s: %s of %s%s (%d%%)", l.label, number(l.done), number(l.total), noun, min(100, l.done*100/l.total))
}
