package release

import (
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// settlement is the repo actors whose events were changed behind their backs.
type settlement struct {
	identifiers []nip34.Identifier
	vacated     map[nip34.Identifier][]wire.PubKey
}

// add takes a record as it was before the change.
func (s *settlement) add(record stored.Record) {
	for _, identifier := range nip34.Identifiers(record.Event) {
		if s.vacated == nil {
			s.vacated = map[nip34.Identifier][]wire.PubKey{}
		}
		if _, listed := s.vacated[identifier]; !listed {
			s.identifiers, s.vacated[identifier] = append(s.identifiers, identifier), nil
		}
		if record.Hosted && record.Event.Kind == wire.KindAnnouncement && record.Status == stored.Held {
			s.vacated[identifier] = append(s.vacated[identifier], record.Event.Author)
		}
	}
}

// before routes a letter through the repo actors, so that refs have followed by the time it arrives.
func (s *settlement) before(letter messages.Letter) messages.Letter {
	for _, identifier := range s.identifiers {
		letter = messages.Letter{To: messages.Repo(identifier), Message: messages.Settle{Partial: true, Vacated: s.vacated[identifier], Then: letter}}
	}
	return letter
}

// afterRemoving routes a letter through the repo actors of the removed records.
func afterRemoving(removed []stored.Record, letter messages.Letter) messages.Letter {
	var affected settlement
	for _, record := range removed {
		affected.add(record)
	}
	return affected.before(letter)
}

// withoutAnswer is a letter's way through repo actors, with nothing at its end.
func withoutAnswer(letter messages.Letter) messages.Letter {
	settle, isSettle := letter.Message.(messages.Settle)
	if !isSettle {
		return messages.Letter{}
	}
	settle.Then = withoutAnswer(settle.Then)
	return messages.Letter{To: letter.To, Message: settle}
}

// repeatsRemoval reports whether the answer is that a deletion or a request to
// vanish is stored already, in which case its chores may be unfinished.
func repeatsRemoval(request messages.Message, answer messages.Letter) bool {
	submit, isSubmit := request.(messages.Submit)
	judged, isJudged := answer.Message.(messages.Judged)
	return isSubmit && isJudged && judged.Verdict == wire.Repeated &&
		(submit.Event.Kind == wire.KindDeletion || submit.Event.Kind == wire.KindVanish)
}

// failure is the answer to a request whose fate is unknown.
func failure(request messages.Message) messages.Letter {
	switch request := request.(type) {
	case messages.Submit:
		return messages.Letter{To: request.ReplyTo, Message: messages.Judged{ID: request.Event.ID, Verdict: wire.Unstored}}
	case messages.Commit:
		return committed(request, messages.CommitFailed)
	case messages.Amend:
		return done(request.ReplyTo, errInterrupted)
	case messages.Purge:
		return done(request.ReplyTo, errInterrupted)
	default:
		return messages.Letter{}
	}
}

func committed(commit messages.Commit, result messages.CommitResult) messages.Letter {
	return messages.Letter{To: messages.Repo(commit.Identifier), Message: messages.Committed{Ticket: commit.Ticket, Result: result}}
}

func done(to messages.Address, err error) messages.Letter {
	if err != nil {
		return messages.Letter{To: to, Message: messages.Done{Problem: err.Error()}}
	}
	return messages.Letter{To: to, Message: messages.Done{}}
}
