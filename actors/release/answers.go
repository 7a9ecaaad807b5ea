package release

import (
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// afterRemoving routes a letter through the repo actors whose events were
// removed behind their backs, so that refs have followed by the time it arrives.
func afterRemoving(removed []stored.Record, letter messages.Letter) messages.Letter {
	var identifiers []nip34.Identifier
	vacated := map[nip34.Identifier][]wire.PubKey{}
	for _, record := range removed {
		for _, identifier := range nip34.Identifiers(record.Event) {
			if _, listed := vacated[identifier]; !listed {
				identifiers, vacated[identifier] = append(identifiers, identifier), nil
			}
			if record.Hosted && record.Event.Kind == wire.KindAnnouncement && record.Status == stored.Held {
				vacated[identifier] = append(vacated[identifier], record.Event.Author)
			}
		}
	}
	for _, identifier := range identifiers {
		letter = messages.Letter{To: messages.Repo(identifier), Message: messages.Settle{Partial: true, Vacated: vacated[identifier], Then: letter}}
	}
	return letter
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

// answerAfterChores has the repo actors follow what was moved behind their
// backs, and only then answers those who asked for it.
func (b *batch) answerAfterChores() {
	if len(b.afterChores) == 0 {
		b.send(afterRemoving(b.moved, messages.Letter{}))
	}
	for _, answer := range b.afterChores {
		if b.unfinished && answer.Message == (messages.Done{}) {
			answer = done(answer.To, errUnfinished)
		}
		b.send(afterRemoving(b.moved, answer))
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
