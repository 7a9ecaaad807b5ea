package wire

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Excerpt quotes a stranger's text for a message, cut to a readable length.
func Excerpt(text string) string {
	const mostRunes = 80
	if utf8.RuneCountInString(text) <= mostRunes {
		return strconv.Quote(text)
	}
	return fmt.Sprintf("%.*q…", mostRunes, text)
}

// Visible spells out control characters, direction marks and the like, as Go would.
func Visible(text string) string {
	var shown strings.Builder
	for _, c := range text {
		if unicode.IsPrint(c) {
			shown.WriteRune(c)
		} else {
			shown.WriteString(strings.Trim(strconv.QuoteRune(c), "'"))
		}
	}
	return shown.String()
}
