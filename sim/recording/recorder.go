package recording

import (
	"bytes"
	"encoding/json"
	"errors"
	"log/slog"
	"sync"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
)

var errOverflow = errors.New("the disk is not keeping up")

// Recorder records one run of a node. Actors add to a queue, which one goroutine writes out.
type Recorder struct {
	clock actors.Clock
	log   *slog.Logger
	// ready has a token while there is something for the writer to take.
	ready chan struct{}
	done  chan struct{}

	mutex   sync.Mutex
	waiting batch
	lastAt  time.Time
	// shownAt is when the batch under way first changed the store, or zero.
	shownAt time.Time

	// The rest belongs to the writer.
	file   file
	scribe *scribe
	header Header
	// due is the cause of the header that must come before the next entry, if one must.
	due     Cause
	pending bytes.Buffer
	warned  bool
}

type batch struct {
	deliveries []delivery
	bytes      int
	// overflowed means that what came after the deliveries was dropped.
	overflowed bool
	// stoppedAt is set in the last batch.
	stoppedAt time.Time
}

type delivery struct {
	at      time.Time
	to      messages.Address
	message messages.Message
}

// Open begins a recording at the path, or adds to the one that is there.
func Open(path string, settings actors.Settings, clock actors.Clock, log *slog.Logger) (*Recorder, error) {
	r := &Recorder{
		clock: clock, log: log, ready: make(chan struct{}, 1), done: make(chan struct{}),
		file: file{path: path}, scribe: newScribe(), due: Start,
	}
	r.header = Header{Version: version, StartedAt: r.stamp(clock.Now()), Settings: settings}
	if err := checkOurs(rotated(path)); err != nil {
		return nil, err
	}
	err := r.file.open()
	if err == nil {
		err = r.beginPart(r.header.StartedAt)
	}
	if err == nil {
		err = r.flush()
	}
	if err != nil {
		return nil, errors.Join(err, r.file.close())
	}
	go r.run()
	return r, nil
}

// Close records a clean stop. It comes after the node's Stop.
func (r *Recorder) Close() {
	r.mutex.Lock()
	r.waiting.stoppedAt = r.stamp(r.clock.Now())
	r.mutex.Unlock()
	r.signal()
	<-r.done
}

// stamp never goes back, even if the wall clock does. It needs the mutex held.
func (r *Recorder) stamp(now time.Time) time.Time {
	if now = now.UTC(); now.After(r.lastAt) {
		r.lastAt = now
	}
	return r.lastAt
}

// stamped is no later than the time of any line that follows.
func (r *Recorder) stamped(now time.Time) time.Time {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.stamp(now)
}

// queue reads the clock itself, so that the order of lines is that of their times.
func (r *Recorder) queue(to messages.Address, message messages.Message, bytes int) (now time.Time) {
	r.mutex.Lock()
	now = r.clock.Now()
	waiting := &r.waiting
	if waiting.bytes += max(bytes, limits.KiB); waiting.bytes > limits.RecordingQueueBytes {
		waiting.overflowed = true
	} else {
		waiting.deliveries = append(waiting.deliveries, delivery{at: r.stamp(now), to: to, message: message})
	}
	r.mutex.Unlock()
	r.signal()
	return now
}

func (r *Recorder) signal() {
	select {
	case r.ready <- struct{}{}:
	default:
	}
}

// run never reads the clock, so a recording does not depend on when it gets to write.
func (r *Recorder) run() {
	defer close(r.done)
	for range r.ready {
		r.mutex.Lock()
		taken := r.waiting
		r.waiting = batch{}
		r.mutex.Unlock()
		r.check(r.write(taken.deliveries))
		if taken.overflowed {
			r.check(errOverflow)
		}
		if at := taken.stoppedAt; !at.IsZero() {
			r.check(errors.Join(r.beginPart(at), r.add(at, Entry{Stopped: true}), r.flush(), r.file.close()))
			return
		}
	}
}

// write leaves nothing in memory, so that a killed node loses next to nothing.
func (r *Recorder) write(deliveries []delivery) error {
	for _, each := range deliveries {
		if err := r.beginPart(each.at); err != nil {
			return err
		}
		for _, entry := range r.scribe.entries(each.to, each.message) {
			if err := r.add(each.at, entry); err != nil {
				return err
			}
		}
	}
	return r.flush()
}

// beginPart rotates a full file, and writes the header that is due.
func (r *Recorder) beginPart(at time.Time) error {
	if r.file.bytes+int64(r.pending.Len()) >= limits.RecordingBytes {
		if err := r.flush(); err != nil {
			return err
		}
		if err := r.file.rotate(); err != nil {
			return err
		}
		if r.due == "" {
			r.due = Rotation
		}
	}
	if r.due == "" {
		return nil
	}
	r.scribe.beginPart()
	r.header.After, r.header.Part, r.due = r.due, r.header.Part+1, ""
	return r.add(at, Entry{Recording: &r.header})
}

func (r *Recorder) add(at time.Time, entry Entry) error {
	entry.At = at
	encoder := json.NewEncoder(&r.pending)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(entry)
}

func (r *Recorder) flush() error {
	if r.pending.Len() == 0 {
		return nil
	}
	defer r.pending.Reset()
	return r.file.append(r.pending.Bytes())
}

// check makes a gap of any failure, since the node must carry on.
func (r *Recorder) check(err error) {
	if err == nil {
		return
	}
	r.pending.Reset()
	r.scribe, r.due = newScribe(), Gap
	if !r.warned {
		r.warned = true
		r.log.Warn("the recording has a gap, and any further ones will not be logged", "path", r.file.path, "error", err)
	}
}
