package transfer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"runtime"
	"sync"

	"graspd/boot/control"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// rank orders events so that each is judged after those it may depend on.
type rank int

const (
	announcements rank = iota
	states
	pullRequests
	others
	// deletions come last, so that they find their targets, and replies to those find their parents.
	deletions
	ranks
)

func rankOf(kind wire.Kind) rank {
	switch {
	case kind == wire.KindAnnouncement:
		return announcements
	case kind == wire.KindState:
		return states
	case kind.PullRequest():
		return pullRequests
	case kind == wire.KindDeletion:
		return deletions
	default:
		return others
	}
}

// importing is one import, at the node's end. Whatever grows with the events is in a spool.
type importing struct {
	*Node
	tell    func(report)
	summary Summary

	ranked [ranks]*spool
	// taken has the events that were accepted, and refused has reasons.
	taken, refused *spool
	admitting      Progress
}

func (node *Node) serveImport(w http.ResponseWriter, r *http.Request) {
	reports := json.NewEncoder(w)
	job := &importing{Node: node, taken: node.newSpool(asRead), refused: node.newSpool(asRead), admitting: Progress{Stage: Admitting}}
	job.tell = func(next report) {
		// A command that has gone ends the request's context.
		if reports.Encode(next) == nil && next.Progress != nil {
			_ = http.NewResponseController(w).Flush()
		}
	}
	for rank := range job.ranked {
		job.ranked[rank] = node.newSpool(oldestFirst)
	}
	defer func() {
		for _, each := range append(job.ranked[:], job.taken, job.refused) {
			each.close()
		}
	}()

	adopter, err := job.newAdopter(r.URL.Query().Get("git-dir"))
	if err == nil {
		err = job.read(multipart.NewReader(r.Body, r.URL.Query().Get("boundary")))
	}
	if err == nil {
		// Only once a body has ended does the server notice a command that goes away.
		_, err = io.Copy(io.Discard, r.Body)
	}
	if err != nil {
		control.Fail(w, err)
	} else if err := job.run(r.Context(), adopter); err != nil {
		job.tell(report{Failure: fmt.Sprintf("the import stopped, and can be run again: %v", err)})
	} else {
		job.tell(report{Summary: &job.summary})
	}
}

// run adopts objects before any event is offered. So a state is served at once,
// and nothing is hunted for, or expires, that is about to be copied.
func (job *importing) run(ctx context.Context, adopter *adopter) error {
	if err := adopter.adoptRefs(ctx); err != nil {
		return err
	}
	for rank := range ranks {
		if err := job.admit(ctx, rank, adopter); err != nil {
			return err
		}
	}
	if err := errors.Join(adopter.count(), job.count()); err != nil {
		return err
	}
	return job.refused.each(func(refusal item) error {
		job.tell(report{News: News{Refusal: &Refusal{Place: refusal.Place, Reason: string(refusal.data)}}})
		return ctx.Err()
	})
}

func (job *importing) refuse(place Place, verdict wire.Verdict) error {
	job.summary.Refused++
	return job.refused.add(item{itemHead{Place: place}, []byte(verdict.String())})
}

func (job *importing) read(parts *multipart.Reader) error {
	for source := int64(0); ; source++ {
		part, err := parts.NextRawPart()
		if err == io.EOF { // A wrapped EOF is a body that was cut short.
			return nil
		} else if err != nil {
			return fmt.Errorf("read the events: %w", err)
		}
		if err := job.readSource(source, part); err != nil {
			name, _ := url.QueryUnescape(part.FormName())
			return fmt.Errorf("read %s: %w", name, err)
		}
	}
}

func (job *importing) readSource(source int64, text io.Reader) error {
	var batch []line
	var size int
	err := eachLine(text, job.MaxEventBytes+limits.OversizeBytes, func(next line) error {
		if batch, size = append(batch, next), size+len(next.text); len(batch) < batchEvents && size < batchBytes {
			return nil
		}
		defer func() { batch, size = nil, 0 }()
		return job.sort(source, batch)
	})
	if err != nil {
		return err
	}
	return job.sort(source, batch)
}

// sort verifies lines on every processor, and spools each by its rank.
func (job *importing) sort(source int64, batch []line) error {
	events, errs := make([]*wire.Event, len(batch)), make([]error, len(batch))
	var verifying sync.WaitGroup
	workers := runtime.GOMAXPROCS(0)
	for worker := range workers {
		verifying.Go(func() {
			for i := worker; i < len(batch); i += workers {
				events[i], errs[i] = parseLine(batch[i].text, job.MaxEventBytes)
			}
		})
	}
	verifying.Wait()
	for i, event := range events {
		var err error
		if place := (Place{Source: source, Line: batch[i].number}); errs[i] != nil {
			err = job.refuse(place, wire.Refuse(wire.Invalid, "%v", errs[i]))
		} else if event != nil {
			job.admitting.Total++
			err = job.ranked[rankOf(event.Kind)].add(itemOf(event, place))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
