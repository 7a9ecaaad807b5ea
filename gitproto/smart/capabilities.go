package smart

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// capabilities are what the installed git offers to a fetch, in its own words.
type capabilities struct {
	// The list of version 0 has HEAD's branch in the middle.
	beforeHead, afterHead string
	// greeting is the whole advertisement of version 2.
	greeting []byte
}

const headCapability = " symref=HEAD:"

// probe asks git for its capabilities when they are first needed.
type probe struct {
	mutex sync.Mutex
	found *capabilities
}

func (server *Server) capabilities(ctx context.Context) (*capabilities, error) {
	server.probe.mutex.Lock()
	defer server.probe.mutex.Unlock()
	if server.probe.found != nil {
		return server.probe.found, nil
	}
	var v0, v2 string
	err := server.repositories.Specimen(func(folder string) (err error) {
		command := advertiseCommand()
		command.Directory = folder
		if v0, err = server.runner.Output(ctx, command); err == nil {
			command.Environment = []string{version2}
			v2, err = server.runner.Output(ctx, command)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("ask git for its capabilities: %w", err)
	}
	firstLine, _, _ := strings.Cut(v0, "\n")
	_, list, _ := strings.Cut(firstLine, "\x00")
	before, after, understood := strings.Cut(list, headCapability+string(nip34.DefaultHead))
	if !understood {
		return nil, fmt.Errorf("git advertises %.400q", v0)
	}
	server.probe.found = &capabilities{beforeHead: before, afterHead: after, greeting: []byte(v2)}
	return server.probe.found, nil
}

func advertiseCommand() git.Command {
	return git.Command{Words: git.Words("upload-pack", "--stateless-rpc", "--advertise-refs", "--strict", ".")}
}
