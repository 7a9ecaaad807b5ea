package web

import (
	"fmt"
	"html/template"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// wording is what templates may call.
var wording = template.FuncMap{
	"count":  count,
	"number": func(number int) string { return humanize.Comma(int64(number)) },
	"size":   func(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) },
}

func count(number int, one, many string) string {
	if number == 1 {
		return "1 " + one
	}
	return humanize.Comma(int64(number)) + " " + many
}

// line makes a stranger's text fit for a name or a row.
func line(text string) string { return clip(text, limits.PageLineChars) }

// clip copies the start of a text, as valid UTF-8 that cannot reverse what it spells or what follows it.
func clip(text string, mostChars int) string {
	var clipped strings.Builder
	for _, c := range text {
		if mostChars--; mostChars < 0 {
			return clipped.String() + "…"
		}
		switch {
		case unicode.IsSpace(c):
			c = ' '
		case unicode.IsControl(c) || (unicode.Is(unicode.Bidi_Control, c) && c > '\u200f'):
			c = unicode.ReplacementChar
		}
		clipped.WriteRune(c)
	}
	return clipped.String()
}

// moment is a time as a page shows it.
type moment struct {
	// Relative is as in "3 min ago".
	Relative, Exact string
}

// momentOf is nil for the zero time.
func momentOf(at, now time.Time) *moment {
	if at.IsZero() {
		return nil
	}
	shown := &moment{Relative: "just now", Exact: at.UTC().Format(time.RFC3339)}
	switch ahead := at.Sub(now); {
	case ahead.Abs() > 60*24*time.Hour:
		shown.Relative = at.UTC().Format("2 Jan 2006")
	case ahead > 0:
		shown.Relative = "in " + span(ahead)
	case ahead <= -time.Second:
		shown.Relative = span(-ahead) + " ago"
	}
	return shown
}

func span(duration time.Duration) string {
	switch {
	case duration < 100*time.Second:
		return fmt.Sprintf("%d s", max(duration/time.Second, 1))
	case duration < 100*time.Minute:
		return fmt.Sprintf("%d min", duration.Round(time.Minute)/time.Minute)
	case duration < 48*time.Hour:
		return fmt.Sprintf("%d h", duration.Round(time.Hour)/time.Hour)
	default:
		return fmt.Sprintf("%d days", duration/(24*time.Hour))
	}
}

// person is a key as a page shows it.
type person struct {
	Npub, Short string
	// Hue and Turn pick one of the style sheet's emblems.
	Hue, Turn int
	// URL lists their repositories.
	URL string
}

func (handler *Handler) person(key wire.PubKey) person {
	const hues, turns = 8, 4
	npub := key.Npub()
	return person{
		Npub: npub, Short: npub[:11] + "…" + npub[len(npub)-6:], Hue: int(key[0]) % hues, Turn: int(key[1]) % turns,
		URL: handler.base() + "/?q=" + npub,
	}
}

// initial is the letter on a repository's tile.
func initial(name string) string {
	for _, c := range name {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return string(unicode.ToUpper(c))
		}
	}
	return "#"
}

// some is the start of a list.
type some[T any] struct {
	Shown []T
	// More counts those left out.
	More int
}

func firstOf[From, To any](all []From, most int, show func(From) To) (list some[To]) {
	for _, item := range all[:min(most, len(all))] {
		list.Shown = append(list.Shown, show(item))
	}
	list.More = len(all) - len(list.Shown)
	return list
}
