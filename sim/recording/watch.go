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
func (r *Recorder) Watch(actor actors.Actor) actors.Actor {
	// A batch may outlive the actor that began it.
	return &watched{Actor: actor, recorder: r, batchAt: r.stamped(r.clock.Now())}
}

type watched struct {
	actors.Actor
	recorder *Recorder
	attempts int
	// dossier belongs to the step that is being surveyed. It is nil otherwise.
	dossier *stored.Dossier
	// deletions, and requests to vanish, are those that the release actor has yet to judge.
	deletions []wire.ID
	// batchAt is when the release actor last began to write.
	batchAt time.Time
}

// attempted stands for a message where there is none.
type attempted struct{ messages.Outcome }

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
	if ctx.Self() == messages.Release && !ctx.Busy() {
		w.batchAt = w.recorder.stamped(ctx.Now())
	}
	if loaded, isLoaded := message.(repo.Loaded); isLoaded {
		message = loaded.Forgetful()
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
			if !toRecord(message.Event) {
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
		return w.keepWritten(message)
	case repo.Loaded:
		w.dossier = new(message.Dossier)
		message.Dossier, message.Named = stored.Dossier{}, nil
		return message, 0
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
	for _, remnant := range dossier.Remnants {
		bytes += len(remnant.Refs.Tips) * itemBytes
	}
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
