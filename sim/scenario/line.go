package scenario

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"graspd/messages/wire"
	"graspd/sim/history"
)

// longest bounds every time and duration, so that a slip of the unit cannot make a run endless.
const longest = 100 * 24 * time.Hour

// Mistake is something wrong with one line of a scenario.
type Mistake struct {
	Line    int
	Problem string
}

func (mistake *Mistake) Error() string {
	return fmt.Sprintf("line %d: %s", mistake.Line, mistake.Problem)
}

// keywords begin a clause and so end a list. Nothing can be named after one.
var keywords = strings.Fields(`as at by dated elsewhere ended expiring for head leading listing moderating nothing
	on synced taking to unsent broken people servers history seed set resend expect wait node disk
	repo domain release feed client peer roster nodes naming operator link notary replica clock unlisted`)

// line is the words of one line that have yet to be read. After its first
// mistake every read gives a zero value, so that callers need not check.
type line struct {
	number  int
	words   []string
	mistake *Mistake
}

func (l *line) fail(format string, args ...any) {
	if l.mistake == nil {
		l.mistake = &Mistake{Line: l.number, Problem: fmt.Sprintf(format, args...)}
	}
	l.words = nil
}

func (l *line) peek() string {
	if len(l.words) == 0 {
		return ""
	}
	return l.words[0]
}

// word takes the next word, which the caller describes in case there is none.
func (l *line) word(what string) string {
	if len(l.words) == 0 {
		l.fail("%s is missing", what)
		return ""
	}
	word := l.words[0]
	l.words = l.words[1:]
	return word
}

// accept takes the next word if it is this one.
func (l *line) accept(word string) bool {
	found := l.peek() == word
	if found {
		l.word(word)
	}
	return found
}

// choice takes the next word, which must be one of these.
func choice[T ~string](l *line, choices ...T) T {
	quoted := make([]string, len(choices))
	for i, each := range choices {
		quoted[i] = strconv.Quote(string(each))
	}
	expected := quoted[0]
	if last := len(quoted) - 1; last > 0 {
		expected = strings.Join(quoted[:last], ", ") + " or " + quoted[last]
	}
	word := T(l.word(expected))
	if !slices.Contains(choices, word) {
		l.fail("expected %s, not %s", expected, wire.Excerpt(string(word)))
		return ""
	}
	return word
}

// more reports whether a list goes on.
func (l *line) more() bool { return len(l.words) > 0 && !slices.Contains(keywords, l.peek()) }

// list reads one item or more.
func list[T any](l *line, item func() T) []T {
	items := []T{item()}
	for l.more() {
		items = append(items, item())
	}
	return items
}

func (l *line) duration() time.Duration {
	span := l.offset(l.word("a duration such as 20s"))
	if span < 0 {
		l.fail("a duration cannot be negative")
	}
	return span
}

func (l *line) offset(word string) time.Duration {
	span, err := time.ParseDuration(word)
	if err != nil {
		l.fail("%s is not a time: write it as 500ms, 20s or 1h30m", wire.Excerpt(word))
	} else if span.Abs() > longest {
		l.fail("%s is longer than %d days", word, longest/(24*time.Hour))
	}
	return span
}

func (l *line) count(least int) int {
	word := l.word("a number")
	number, err := strconv.ParseInt(word, 10, 32)
	if err != nil || int(number) < least {
		l.fail("expected a whole number of at least %d, not %s", least, wire.Excerpt(word))
	}
	return int(number)
}

// name checks a word that is to name something.
func (l *line) name(word string) string {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	switch {
	case slices.Contains(keywords, word):
		l.fail("%q is a word of the language, and cannot be a name", word)
	case word == "" || len(word) > history.NameBytes || !strings.Contains(letters, word[:1]) || strings.Trim(word, letters+"0123456789-") != "":
		l.fail("%s cannot be a name: start with a letter, and use up to %d letters, digits and hyphens", wire.Excerpt(word), history.NameBytes)
	}
	return word
}
