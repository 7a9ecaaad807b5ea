package recording

import (
	"maps"
	"time"

	"graspd/actors"
	"graspd/actors/release"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Watch is a node.World's Watch: it has the recorder see what an actor receives.
func (r *Recorder) Watch(actor actors.Actor) actors.Actor { return &watched{Actor: actor, recorder: r} }

type watched struct {
	actors.Actor
	recorder *Recorder
	attempts int
	// dossier belongs to the step that is being surveyed. It is nil otherwise.
	dossier *stored.Dossier
	// deletions are those that the release actor has yet to judge, in order.
	deletions []wire.ID
}

// attempted stands for a message where there is none.
type attempted struct{ messages.Outcome }

// written is what matters of a release.Written.
type written struct {
	messages.Outcome
	beats []Beat
}

// found is a Surveyed with the dossier that it goes with.
type found struct {
	repo.Surveyed
	dossier stored.Dossier
}

// stopped is a context whose clock shows the recorded time of the message in hand.
// A microsecond later something may be due, and a replay could not know.
type stopped struct {
	actors.Context
	now time.Time
}

func (ctx stopped) Now() time.Time { return ctx.now }

func (w *watched) Receive(ctx actors.Context, message messages.Message) {
	if kept, bytes := w.keep(ctx.Self(), message); kept != nil {
		ctx = stopped{Context: ctx, now: w.recorder.queue(ctx.Self(), kept, bytes)}
	}
	w.Actor.Receive(ctx, message)
	if hunter, isRepo := w.Actor.(*repo.Actor); isRepo {
		for ; w.attempts < hunter.Attempts(); w.attempts++ {
			w.recorder.queue(ctx.Self(), attempted{}, 0)
		}
	}
}

// keep returns what the scribe needs of a message, if anything, and roughly its
// size. It runs on the actor's time, so it leaves all that it can to the scribe.
func (w *watched) keep(self messages.Address, message messages.Message) (kept messages.Message, bytes int) {
	switch message := message.(type) {
	case messages.Submit:
		if self == messages.Release {
			if message.Event.Kind != wire.KindDeletion {
				return nil, 0
			}
			w.deletions = append(w.deletions, message.Event.ID)
		}
		bytes = len(message.Event.JSON)
	case messages.Commit:
		for _, change := range message.Changes {
			bytes += len(change.Record.Event.JSON)
		}
	case messages.BeginPush:
		bytes = len(message.Push.Commands) * itemBytes
	case messages.EndPush:
		bytes = len(message.Push.Commands) * itemBytes
	case messages.Fetch:
		bytes = len(message.Wants) * itemBytes
	case release.Written:
		if beats := w.writtenBeats(message.Letters()); len(beats) > 0 {
			return written{beats: beats}, len(beats) * itemBytes
		}
		return nil, 0
	case repo.Loaded:
		w.dossier = &message.Dossier
		return repo.Loaded{Deleted: message.Deleted, Err: message.Err}, 0
	case repo.Surveyed:
		return w.keepSurvey(message)
	default:
		if self.Role != messages.RoleRepo && self.Role != messages.RoleDomain && (self != messages.Release || !failed(message)) {
			return nil, 0
		}
	}
	return message, bytes
}

// itemBytes is a guess at what a ref or an object takes in memory.
const itemBytes = limits.KiB / 8

func (w *watched) keepSurvey(surveyed repo.Surveyed) (kept messages.Message, bytes int) {
	if w.dossier == nil {
		return nil, 0 // it is a crashed predecessor's
	}
	dossier, objects := *w.dossier, surveyed.Survey.Objects
	w.dossier = nil
	bytes = (len(dossier.Proposals) + len(dossier.Uploads)) * itemBytes
	for _, record := range dossier.Records {
		bytes += len(record.Event.JSON)
	}
	// The actor is about to add the objects that it plans to copy.
	surveyed.Survey.Objects = make(map[nip34.Repository]map[nip34.ObjectID]nip34.ObjectType, len(objects))
	for repository, types := range objects {
		surveyed.Survey.Objects[repository] = maps.Clone(types)
		bytes += len(types) * itemBytes
	}
	return found{Surveyed: surveyed, dossier: dossier}, bytes
}

// writtenBeats tells from a batch's answers which commits and deletions were in it.
func (w *watched) writtenBeats(letters []messages.Letter) (beats []Beat) {
	for _, letter := range letters {
		for settle, wraps := letter.Message.(messages.Settle); wraps; settle, wraps = letter.Message.(messages.Settle) {
			letter = settle.Then
		}
		switch answer := letter.Message.(type) {
		case messages.Committed:
			beats = append(beats, Beat{Identifier: nip34.Identifier(letter.To.Key), Message: Written})
		case messages.Judged:
			if len(w.deletions) > 0 && w.deletions[0] == answer.ID {
				beats, w.deletions = append(beats, Beat{Message: Written, Deletion: answer.ID}), w.deletions[1:]
			}
		}
	}
	return beats
}
