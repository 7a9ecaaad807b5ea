package wire

import (
	"regexp"
	"strings"
)

var plainWord = regexp.MustCompile(`^[\w%+,./:@-]+$`)

// ShellWord quotes text, if need be, so that a shell takes it as one word and
// expands nothing in it. It is for commands that people are told to paste.
func ShellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
