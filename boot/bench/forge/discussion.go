package forge

import "fmt"

// commentsPerIssue is the mean length of a thread.
const commentsPerIssue = 5

type thread struct {
	issue    ID
	author   *key
	comments []Match
}

// Discuss writes a wave of issues and comments. The comments are on the issues of
// the wave before, so a wave may be sent in any order once that one is stored.
func (forge *Forge) Discuss(count int) []Event {
	open := forge.threads[forge.closed:]
	events := make([]Event, count)
	for i := range events {
		if len(open) == 0 || i%(commentsPerIssue+1) == 0 {
			events[i] = forge.issue(forge.someRepository())
		} else {
			events[i] = forge.comment(open[forge.random.IntN(len(open))])
		}
	}
	forge.closed += len(open)
	return events
}

// Waves yields that many events, in waves that keep threads at their usual length.
func (forge *Forge) Waves(count int) func(yield func([]Event) bool) {
	const longestWave = 12_000
	wave := max(min(count/4, longestWave), commentsPerIssue+1)
	return func(yield func([]Event) bool) {
		// The first has nothing to comment on, and is all issues.
		for left, next := count, wave/(commentsPerIssue+1); left > 0; left, next = left-next, wave {
			if !yield(forge.Discuss(min(next, left))) {
				return
			}
		}
	}
}

// Issues writes issues for one repository.
func (repository *Repository) Issues(count int) []Event {
	events := make([]Event, count)
	for i := range events {
		events[i] = repository.forge.issue(repository)
	}
	return events
}

// someRepository gives half of all issues to the busiest fiftieth of the repositories.
func (forge *Forge) someRepository() *Repository {
	among := len(forge.repositories)
	if forge.random.IntN(2) == 0 {
		among = max(among/50, 1)
	}
	return forge.repositories[forge.random.IntN(among)]
}

func (forge *Forge) issue(repository *Repository) Event {
	author := forge.someone()
	tags := fmt.Sprintf(`["a","%s"],["p","%s"],["subject","%s"],["t","%s"]`,
		repository.address(), repository.owner.hex, forge.prose(30), labels[forge.random.IntN(len(labels))])
	event := forge.sign(author, forge.tick(), 1621, tags, forge.content())
	repository.issues = append(repository.issues, event.Match())
	forge.threads = append(forge.threads, &thread{issue: event.ID, author: author})
	return event
}

func (forge *Forge) comment(thread *thread) Event {
	tags := fmt.Sprintf(`["E","%s","","%s"],["K","1621"],["P","%[2]s"],["e","%[1]s","","%[2]s"],["k","1621"],["p","%[2]s"]`,
		thread.issue[:], thread.author.hex)
	event := forge.sign(forge.someone(), forge.tick(), 1111, tags, forge.content())
	thread.comments = append(thread.comments, event.Match())
	return event
}
