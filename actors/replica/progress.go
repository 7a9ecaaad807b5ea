package replica

import (
	"errors"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const loadRetry = 5 * time.Second

// Loaded is the outcome of reading each source's stored progress, and the node's guests.
type Loaded struct {
	messages.Outcome
	Progress []stored.Progress
	Guests   []wire.ID
	Err      error
}

// prepare gets the node's own tree and then the stored progress. Until it has both, it says when to call again.
func (a *Actor) prepare(ctx actors.Context) (wakeAt time.Time, ready bool) {
	switch {
	case a.own == nil && !a.asked:
		a.asked = true
		ctx.Send(messages.Notary, messages.Revise{ReplyTo: ctx.Self()})
	case a.own == nil || a.loaded || a.loading:
	case ctx.Now().Before(a.loadAt):
		return a.loadAt, false
	default:
		a.loading = true
		peers, events := a.settings.Links.Peers, a.ports.Events
		ctx.Go(func() messages.Message {
			loaded := Loaded{Progress: make([]stored.Progress, len(peers))}
			loaded.Err = events.View(func(reader stored.Reader) (all error) {
				loaded.Guests, all = readGuests(reader)
				for i, peer := range peers {
					progress, err := reader.Progress(peer.Key)
					loaded.Progress[i], all = progress, errors.Join(all, err)
				}
				return all
			})
			return loaded
		})
	}
	return time.Time{}, a.loaded
}

func (a *Actor) restore(loaded Loaded, now time.Time) {
	if !a.loading {
		return // a predecessor's
	}
	if a.loading = false; loaded.Err != nil {
		a.log.Warn("could not read the progress of links", "error", loaded.Err)
		a.loadAt = now.Add(loadRetry)
		return
	}
	a.loaded = true
	for i, progress := range loaded.Progress {
		s := a.sources[i]
		for _, id := range loaded.Guests {
			s.guests.hurry(id, now)
		}
		if len(progress.Spans) == 0 {
			continue
		}
		for _, id := range progress.Lacking {
			if !a.own.History.Latest().Has(id) {
				s.lacks.add(id, now)
			}
		}
		// The clock may have been put back.
		progress.Lacking, progress.RecheckAt = nil, actors.Earliest(progress.RecheckAt, now.Add(recheckEvery).UTC())
		s.progress, s.progress.Doubted = progress, nil
		if s.lacks.overflowed { // while this was being read
			s.loseTrack(now)
		}
		s.doubt(progress.Doubted, now)
	}
}

// save stores spans and lacks together, so that what is read back is whole,
// if a little old. It returns when to call again if it has to wait.
func (s *source) save(ctx actors.Context) time.Time {
	const itemsPerSecond = 10_000 // so that a long list is written less often
	switch now := ctx.Now(); {
	case !s.unsaved && !s.lacks.changed:
	case now.Before(s.saveAt):
		return s.saveAt
	default:
		progress := s.progress
		progress.Spans, progress.Lacking, progress.Doubted = slices.Clone(progress.Spans), s.lacks.within(merkle.Everything), s.doubted()
		ctx.Send(messages.Release, messages.Remember{Peer: s.Key, Progress: progress})
		s.unsaved, s.lacks.changed = false, false
		s.saveAt = now.Add(time.Second * time.Duration(1+(len(progress.Lacking)+len(progress.Spans))/itemsPerSecond))
	}
	return time.Time{}
}
