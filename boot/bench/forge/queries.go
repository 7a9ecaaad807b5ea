package forge

import (
	"fmt"
	"slices"
)

const pageLength = 50

// Match is what is kept of an event, to know it in an answer.
type Match struct {
	ID    ID
	Bytes int
}

// Match describes the event.
func (event Event) Match() Match { return Match{event.ID, len(event.JSON)} }

// Query is a filter, and the only right answer to it.
type Query struct {
	Filter string
	Answer []Match
}

// Pages asks for the newest issues of repositories that fill a page, or else have the most.
func (forge *Forge) Pages(count int) []Query {
	length := 0
	for _, repository := range forge.repositories {
		length = max(length, min(len(repository.issues), pageLength))
	}
	var pages []Query
	for _, repository := range forge.repositories {
		if len(repository.issues) >= length {
			pages = append(pages, repository.Page())
		}
	}
	queries := make([]Query, count)
	for i := range queries {
		queries[i] = pages[forge.random.IntN(len(pages))]
	}
	return queries
}

// Page asks for the repository's newest issues.
func (repository *Repository) Page() Query {
	filter := fmt.Sprintf(`{"kinds":[1621],"#a":["%s"],"limit":%d}`, repository.address(), pageLength)
	return Query{filter, newestFirst(repository.issues[max(len(repository.issues)-pageLength, 0):])}
}

// Threads asks for the comments on issues of any age that have had their turn to get some.
func (forge *Forge) Threads(count int) []Query {
	queries := make([]Query, count)
	for i := range queries {
		thread := forge.threads[forge.random.IntN(max(forge.closed, 1))]
		queries[i] = Query{fmt.Sprintf(`{"kinds":[1111],"#E":["%s"],"limit":500}`, thread.issue[:]), newestFirst(thread.comments)}
	}
	return queries
}

func newestFirst(matches []Match) []Match {
	matches = slices.Clone(matches)
	slices.Reverse(matches)
	return matches
}
