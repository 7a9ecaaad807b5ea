package smart

import (
	"errors"

	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

const (
	noObject           = "0000000000000000000000000000000000000000"
	commonCapabilities = " side-band-64k ofs-delta object-format=sha1 agent=graspd"
	pushCapabilities   = "report-status delete-refs atomic quiet" + commonCapabilities
	fetchCapabilities  = "multi_ack_detailed no-done thin-pack no-progress include-tag shallow " +
		"allow-tip-sha1-in-want allow-reachable-sha1-in-want filter" + commonCapabilities
)

func (server *Server) advertiseFetch(exchange *exchange, repository nip34.Repository) error {
	response := &stream{exchange: exchange, contentType: uploadPack.advertisementType()}
	// Version 2 needs a repository for git to run in, so a home that is not in use declines it.
	if !speaksV2(exchange.request) || server.vacant(repository) {
		refs, err := server.refs(repository)
		if err != nil {
			return err
		}
		// Given no refs, older gits would list no capabilities either.
		if len(refs.Tips) == 0 {
			_, err := response.Write(advertisement(uploadPack, refs, fetchCapabilities))
			return err
		}
		if !speaksV2(exchange.request) { // the home may have been created just now
			response.preamble = preamble(uploadPack).Bytes()
		}
	}
	return server.runUploadPack(exchange, repository, git.Command{
		Words:  git.Words("upload-pack", "--stateless-rpc", "--advertise-refs", "--strict", "."),
		Stdout: response,
	})
}

// advertisePush answers in version 0 whatever was offered: version 2 has no push.
func (server *Server) advertisePush(exchange *exchange, repository nip34.Repository) error {
	refs, err := server.refs(repository)
	if err != nil {
		return err
	}
	response := &stream{exchange: exchange, contentType: receivePack.advertisementType()}
	_, err = response.Write(advertisement(receivePack, refs, pushCapabilities))
	return err
}

// vacant reports whether this is a home that is not on disk, and so reads as empty.
func (server *Server) vacant(repository nip34.Repository) bool {
	if !repository.PullRequests {
		return false
	}
	_, err := server.repositories.Locate(repository)
	return errors.Is(err, bare.ErrNoRepository)
}

func (server *Server) refs(repository nip34.Repository) (nip34.Refs, error) {
	refs, exists, err := server.repositories.Refs(repository)
	if err == nil && !exists && !repository.PullRequests {
		err = bare.ErrNoRepository
	}
	return refs, err
}

func preamble(service service) *packets {
	var preamble packets
	preamble.line("# service=" + string(service) + "\n")
	preamble.flush()
	return &preamble
}

func advertisement(service service, refs nip34.Refs, capabilities string) []byte {
	list := preamble(service)
	if len(refs.Tips) == 0 {
		list.line(noObject + " capabilities^{}\x00" + capabilities + "\n")
	}
	for index, name := range refs.Names() {
		line := string(refs.Tips[name]) + " " + string(name)
		if index == 0 {
			line += "\x00" + capabilities
		}
		list.line(line + "\n")
	}
	list.flush()
	return list.Bytes()
}
