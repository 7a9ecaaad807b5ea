package smart

import (
	"fmt"
	"net/http"
	"strings"
	"unicode"
)

// clientFault is a failure that the client caused, and may be told of.
type clientFault struct {
	// status is used if the answer is an HTTP error, and not one in git's protocol.
	status int
	reason string
}

func (fault *clientFault) Error() string { return fault.reason }

func badRequest(format string, arguments ...any) error {
	return &clientFault{http.StatusBadRequest, fmt.Sprintf(format, arguments...)}
}

// printable makes one line that is safe on a terminal and fits in a packet.
func printable(text string) string {
	const mostRunes = 4096
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return ' '
		}
		return c
	}, fmt.Sprintf("%.*s", mostRunes, text))
}
