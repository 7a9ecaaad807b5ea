package recording

import (
	"time"

	"graspd/actors/admission"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Beat is a message from within the node reaching an actor. A replay makes such
// messages itself, but on a disk and a clock that are never late. Knowing when
// they really came lets it run the same races with the same winners.
type Beat struct {
	Identifier nip34.Identifier `json:",omitempty"`
	Message    Signal
	Domain     nip34.Domain `json:",omitempty"`
	Deletion   wire.ID      `json:",omitzero"`
	// ShownAt is when readers began to see a Written's batch, if that is known.
	ShownAt time.Time `json:",omitzero"`
}

// Signal names a beat's message.
type Signal string

// The stages of a repo actor's step, then the messages of its hunt.
const (
	Loaded    Signal = "loaded"
	Surveyed  Signal = "surveyed"
	Aligned   Signal = "aligned"
	Committed Signal = "committed"

	Wake    Signal = "wake"
	AskTurn Signal = "ask turn"
	Queued  Signal = "queued"
	Turn    Signal = "turn"
	Fetched Signal = "fetched"
	// Forgo gives a turn back unused, and Withdraw stops waiting for one.
	Forgo    Signal = "forgo"
	Withdraw Signal = "withdraw"

	// Passed is a pull request that another identifier's actor has passed on.
	Passed Signal = "passed"
	// Written is an identifier's commit, a deletion or a request to vanish being dealt with in the store.
	Written Signal = "written"
)

// BeatOf returns the beat that a delivery is, if it is one.
func BeatOf(to messages.Address, message messages.Message) (beat Beat, isBeat bool) {
	beat.Identifier = nip34.Identifier(to.Key)
	switch message := message.(type) {
	case messages.AskTurn:
		return Beat{Identifier: message.Identifier, Message: AskTurn, Domain: nip34.Domain(to.Key)}, true
	case messages.Pass:
		return Beat{Identifier: message.Identifier, Message: Forgo, Domain: nip34.Domain(to.Key)}, true
	case messages.Withdraw:
		return Beat{Identifier: message.Identifier, Message: Withdraw, Domain: nip34.Domain(to.Key)}, true
	case messages.Submit:
		if admission.Judge(message.Event) != to {
			beat.Message = Passed
		}
	case repo.Loaded:
		beat.Message = Loaded
	case repo.Surveyed:
		beat.Message = Surveyed
	case repo.Aligned:
		beat.Message = Aligned
	case messages.Committed:
		beat.Message = Committed
	case messages.Wake:
		beat.Message = Wake
	case messages.Queued:
		beat.Message, beat.Domain = Queued, message.Domain
	case messages.Turn:
		beat.Message, beat.Domain = Turn, message.Domain
	case messages.Fetched:
		beat.Message, beat.Domain = Fetched, message.Source.Domain()
	}
	return beat, to.Role == messages.RoleRepo && beat.Message != ""
}
