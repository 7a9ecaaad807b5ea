package smart

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/pktline"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// pushRequest is what comes before a push's pack.
type pushRequest struct {
	commands []nip34.Command
	// understood says that a first command came, so the client speaks git's
	// protocol and has said how it takes answers.
	understood   bool
	sideband     bool
	reportStatus bool
}

// readPushRequest reads no further than the flush packet that ends the commands.
// With an error, it still returns what it learned of the client.
func readPushRequest(body io.Reader) (pushRequest, error) {
	var request pushRequest
	named := map[nip34.RefName]bool{}
	scanner := pktline.NewScanner(&boundedReader{reader: body, leftBytes: limits.NegotiationBytes})
	for scanner.Scan() {
		if len(scanner.Bytes()) == 0 {
			return request, nil
		}
		line := strings.TrimSuffix(string(scanner.Bytes()), "\n")
		// A shallow client names where its history ends. That excuses nothing:
		// the pack must still join up with what is here.
		if id, shallow := strings.CutPrefix(line, "shallow "); shallow {
			if _, err := nip34.ParseObjectID(id); err != nil {
				return request, badRequest("%v", err)
			}
			continue
		}
		line, capabilities, _ := strings.Cut(line, "\x00")
		fields := strings.SplitN(line, " ", 3)
		if len(fields) != 3 {
			return request, badRequest(`%s is not a command of the form "<old id> <new id> <ref>"`, wire.Excerpt(line))
		}
		if err := request.adopt(strings.Fields(capabilities)); err != nil {
			return request, err
		}
		command, err := parseCommand(fields[0], fields[1], fields[2])
		switch {
		case err != nil:
			return request, badRequest("%v", err)
		case named[command.Name]:
			return request, badRequest("the push names %s twice", command.Name)
		case len(named) == limits.PushCommands:
			return request, badRequest("the push names more than %d refs", limits.PushCommands)
		}
		named[command.Name] = true
		request.commands = append(request.commands, command)
	}
	if fault, known := errors.AsType[*clientFault](scanner.Err()); known {
		return request, fault
	}
	return request, badRequest("the push's commands are not whole pkt-lines ending in a flush packet")
}

// adopt notes the client's capabilities. Every push is atomic and quiet anyway.
func (request *pushRequest) adopt(capabilities []string) error {
	request.understood = true
	request.sideband = request.sideband || slices.Contains(capabilities, "side-band-64k")
	request.reportStatus = request.reportStatus || slices.Contains(capabilities, "report-status")
	for _, capability := range capabilities {
		if format, given := strings.CutPrefix(capability, "object-format="); given && format != "sha1" {
			return badRequest("this node hosts SHA-1 repositories, not %s", wire.Excerpt(format))
		}
	}
	return nil
}

func parseCommand(oldID, newID, name string) (command nip34.Command, err error) {
	if _, err = parseValue(oldID); err != nil {
		return command, err
	}
	if command.Target, err = parseValue(newID); err != nil {
		return command, err
	}
	command.Name, err = nip34.ParseRefName(name)
	return command, err
}

// parseValue gives "" for a ref that does not exist.
func parseValue(text string) (nip34.ObjectID, error) {
	if text == noObject {
		return "", nil
	}
	return nip34.ParseObjectID(text)
}
