package smart

import (
	"fmt"

	"graspd/messages/nip34"
)

// refusal fails the whole push as a fatal error. The protocol's own way, "ng"
// for each ref, is taken for success by ngit.
func (request pushRequest) refusal(reason string) []byte {
	var answer packets
	if request.sideband {
		answer.band(fatalBand, []byte(printable(reason)+"\n"))
		answer.flush()
	} else {
		answer.line("ERR " + printable(reason) + "\n")
	}
	return answer.Bytes()
}

func (request pushRequest) success(awaited []nip34.RefName) []byte {
	var status packets
	if request.reportStatus {
		status.line("unpack ok\n")
		for _, command := range request.commands {
			status.line("ok " + string(command.Name) + "\n")
		}
		status.flush()
	}
	if !request.sideband {
		return status.Bytes()
	}
	// The note goes out even to a "quiet" client: git asks for that whenever it has
	// no terminal, and means only progress.
	var answer packets
	answer.band(progressBand, awaitedNote(awaited))
	answer.band(dataBand, status.Bytes())
	answer.flush()
	return answer.Bytes()
}

func awaitedNote(awaited []nip34.RefName) []byte {
	const mostNames = 10
	if len(awaited) == 0 {
		return nil
	}
	note := fmt.Appendf(nil, "The state is held until the objects of its missing refs (%d) arrive:\n", len(awaited))
	for _, name := range awaited[:min(len(awaited), mostNames)] {
		note = fmt.Appendf(note, "  %s\n", printable(string(name)))
	}
	if len(awaited) > mostNames {
		note = fmt.Appendf(note, "  and %d more\n", len(awaited)-mostNames)
	}
	return note
}
