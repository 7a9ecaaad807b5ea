package git

import (
	"fmt"
	"io"
	"strings"
)

// word is unexported so that other packages can only make one from a constant.
type word string

// Words lists a subcommand and its options. Only constants compile.
func Words(subcommand word, options ...word) []word {
	return append([]word{subcommand}, options...)
}

// Command is one run of git.
type Command struct {
	Words []word
	// Operands follow the words, and may be any text that does not begin with
	// "-". Object ids and ref names belong on Stdin wherever git reads them there.
	Operands []string
	// Directory is where git runs.
	Directory string
	// Environment adds "NAME=value" entries, which override the runner's.
	Environment []string
	// Stdin is never read after Run returns, so Run waits for a Read under way:
	// one that can stall must end when the context does.
	Stdin  io.Reader
	Stdout io.Writer
	// Stderr gets a copy of git's messages. An ExitError has the last of them anyway.
	Stderr io.Writer
}

func (command Command) subcommand() word { return command.Words[0] }

func (command Command) arguments(settings []string) ([]string, error) {
	var arguments []string
	for _, setting := range settings {
		arguments = append(arguments, "-c", setting)
	}
	for _, word := range command.Words {
		arguments = append(arguments, string(word))
	}
	for _, operand := range command.Operands {
		if strings.HasPrefix(operand, "-") {
			return nil, fmt.Errorf("%.80q would be read as an option", operand)
		}
	}
	return append(arguments, command.Operands...), nil
}
