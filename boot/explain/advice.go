package explain

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"graspd/boot/report"
	"graspd/gitproto/outbound"
	"graspd/messages/wire"
)

// addHunt says how the search for an event's objects stands, and what would end it.
func (q *inquiry) addHunt(finding *report.Finding, event *wire.Event, hunt report.Hunt, waiting *report.Waiting) {
	finding.Waiting = waiting
	finding.Reason += " " + progress(hunt, waiting)
	if len(waiting.Sources) > 0 {
		finding.Attempts = &report.Attempts{Begun: hunt.Attempts, Running: hunt.Attempting, NextAt: hunt.NextAttemptAt}
	}
	finding.Advice = append(sourceAdvice(waiting.Sources), "Push the missing objects from a clone that has them.")
	if repositories := q.bearsOn(event); len(repositories) > 0 {
		finding.Command = pushCommand(q.node.Settings.Site.CloneURL(repositories[0]), waiting)
	}
}

func progress(hunt report.Hunt, waiting *report.Waiting) string {
	some := func(test func(report.Source) bool) bool { return slices.ContainsFunc(waiting.Sources, test) }
	switch {
	case hunt.Pushes > 0:
		return "A push is on its way in."
	case len(waiting.Sources) == 0:
		return "No other HTTP server is named for it, so only a push can bring the data."
	case some(func(source report.Source) bool { return source.Fetching }):
		return "The node is fetching from a source now."
	case some(func(source report.Source) bool { return source.QueuePlace > 0 }):
		return "The node is waiting for its turn at a source's host."
	case !some(func(source report.Source) bool { return source.LastResult != "" }):
		return "The node is waiting for a push before its first attempt on other servers."
	default:
		return "No source has supplied what is missing so far, and the node will try again."
	}
}

// sourceAdvice has one line for each way in which sources have failed.
func sourceAdvice(sources []report.Source) (advice []string) {
	for _, source := range sources {
		var line string
		switch source.LastOutcome {
		case report.SourceLacks, report.SourceGave:
			line = "A source answers but lacks the objects: they were never pushed there. Push them there too, and the node will find them."
		case report.SourceRefused:
			line = `A source refuses to serve the repository. Check that its "clone" URL is right, and can be read without signing in.`
		case report.SourceUnreachable:
			line = `A source cannot be reached or is failing. If that lasts, correct or remove its "clone" URL.`
			if strings.Contains(source.LastResult, outbound.ErrNotPublic.Error()) {
				line = "A source is at a private address, which the node contacts only if run with --sync-allow-non-global-targets."
			}
		case report.SourceThrottled:
			line = "A source has asked the node to slow down, and is left alone for as long as it asked. --sync-domain-overrides sets a lower rate."
		case report.SourceBadData:
			line = "A source's answer could not be used. Check that its URL is a git repository that passes git fsck and fits --max-push-bytes."
		case report.SourceAborted:
			line = "This node could not finish a fetch. Its log says why; check its disk."
		}
		if line != "" && !slices.Contains(advice, line) {
			advice = append(advice, line)
		}
	}
	return advice
}

// pushCommand may force, since the node takes nothing that a maintainer has not signed.
func pushCommand(cloneURL string, waiting *report.Waiting) string {
	const mostRefs = 5
	words := []string{"git", "push", "--force", wire.ShellWord(cloneURL)}
	for _, missing := range waiting.Missing {
		// A name that has to be escaped to be shown could not be pasted back.
		if waiting.MissingCount > mostRefs || strings.ContainsFunc(string(missing.Ref), func(c rune) bool { return !unicode.IsPrint(c) }) {
			return strings.Join(append(words[:4], "'refs/heads/*'", "'refs/tags/*'"), " ")
		}
		words = append(words, wire.ShellWord(string(missing.Object)+":"+string(missing.Ref)))
	}
	return strings.Join(words, " ")
}

// refusalAdvice goes beyond a refusal's own reason, which says what to change.
func refusalAdvice(verdict wire.Verdict) string {
	switch verdict.Prefix {
	case wire.Restricted:
		return "Put that right, and then publish the event again."
	case wire.RateLimited:
		return "Publish it again once there is room. graspd status shows what the node is holding."
	case wire.Failed:
		return "The node's log says why; check its disk, and restart it. Then publish the event again."
	case wire.Blocked:
		return "It is barred for the reason given. Publishing it directly to this node is judged afresh."
	default:
		return "Correct the event, sign it again and publish it."
	}
}

func sentence(text string) string {
	initial, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(initial)) + text[size:] + "."
}
