package smart

import (
	"errors"
	"sync"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
)

const (
	noObject         = "0000000000000000000000000000000000000000"
	pushCapabilities = "report-status delete-refs atomic quiet side-band-64k ofs-delta object-format=sha1 agent=graspd"
	// refLineBytes is room for a pull request's line, of which a long advertisement mostly consists.
	refLineBytes = 128
)

func (server *Server) advertiseFetch(exchange *exchange, repository nip34.Repository) error {
	offered, err := server.capabilities(exchange.request.Context())
	if err != nil {
		// Asking takes a scratch repository, and reads must not depend on room for one.
		server.log.Debug("leaving it to git to advertise", "error", err)
		return server.advertiseByGit(exchange, repository)
	}
	var listing *bare.Listing
	v2 := speaksV2(exchange.request)
	if v2 {
		_, err = server.repositories.Locate(repository)
	} else {
		listing, err = server.repositories.Listing(repository)
	}
	switch {
	case errors.Is(err, bare.ErrNoRepository) && repository.PullRequests:
		// A home that is not in use reads as empty. It declines version 2, whose next request would find no repository.
		return server.list(exchange, uploadPack.advertisementType(), &bare.Listing{}, offered.advertise)
	case err != nil:
		return err
	case v2:
		return exchange.answer(uploadPack.advertisementType(), offered.greeting)
	case listing == nil:
		return server.advertiseIrregular(exchange, repository, offered)
	default:
		return server.list(exchange, uploadPack.advertisementType(), listing, offered.advertise)
	}
}

func (server *Server) advertiseIrregular(exchange *exchange, repository nip34.Repository, offered *capabilities) error {
	refs, err := server.refs(repository)
	if err != nil {
		return err
	}
	if len(refs) == 0 {
		return server.list(exchange, uploadPack.advertisementType(), &bare.Listing{}, offered.advertise)
	}
	return server.advertiseByGit(exchange, repository)
}

func (server *Server) advertiseByGit(exchange *exchange, repository nip34.Repository) error {
	var opening packets
	if !speaksV2(exchange.request) {
		opening.preamble(uploadPack)
	}
	command := advertiseCommand()
	command.Stdout = &stream{exchange: exchange, contentType: uploadPack.advertisementType(), preamble: opening.Bytes()}
	return server.runUploadPack(exchange, repository, command)
}

// spare has the buffers of short listings, which would otherwise be most of what a request allocates.
var spare = sync.Pool{New: func() any { return new(packets) }}

// list answers with a listing. A long one counts as a fetch, since it is in memory until the client has read it.
func (server *Server) list(exchange *exchange, contentType string, listing *bare.Listing, spell func(*packets, *bare.Listing)) error {
	answer := new(packets)
	if listing.Bytes <= smallRequestBytes {
		answer = spare.Get().(*packets)
		defer spare.Put(answer)
		answer.Reset()
	} else if err := exchange.hold(server.fetches, server.queueTimeout); err != nil {
		return err
	}
	spell(answer, listing)
	return exchange.answer(contentType, answer.Bytes())
}

// advertisePush answers in version 0 whatever was offered: version 2 has no push.
func (server *Server) advertisePush(exchange *exchange, repository nip34.Repository) error {
	refs, err := server.refs(repository)
	if err != nil {
		return err
	}
	answer := new(packets)
	answer.Grow(len(refs) * refLineBytes)
	list := newRefList(answer, receivePack, pushCapabilities)
	for _, ref := range refs {
		list.add(ref.Tip, ref.Name, "")
	}
	list.end()
	return exchange.answer(receivePack.advertisementType(), list.Bytes())
}

func (server *Server) refs(repository nip34.Repository) ([]bare.Ref, error) {
	refs, err := server.repositories.SortedRefs(repository)
	if errors.Is(err, bare.ErrNoRepository) && repository.PullRequests {
		return nil, nil
	}
	return refs, err
}

// advertise writes what git would in version 0.
func (offered *capabilities) advertise(answer *packets, listing *bare.Listing) {
	list := newRefList(answer, uploadPack, offered.beforeHead+offered.afterHead)
	add := func(name nip34.RefName, ref bare.Ref) {
		if list.add(ref.Tip, name, ""); ref.Peeled != "" {
			list.add(ref.Peeled, name, "^{}")
		}
	}
	if head, born := headOf(listing); born {
		list.pending = "\x00" + offered.beforeHead + headCapability + string(head.Name) + offered.afterHead
		add("HEAD", head)
	}
	for _, ref := range listing.Refs {
		add(ref.Name, ref)
	}
	list.end()
}

func (packets *packets) preamble(service service) {
	packets.line("# service=", string(service), "\n")
	packets.flush()
}

// refList is an advertisement in version 0.
type refList struct {
	*packets
	// pending is the capabilities, until a line has carried them.
	pending string
}

func newRefList(answer *packets, service service, capabilities string) *refList {
	answer.preamble(service)
	return &refList{packets: answer, pending: "\x00" + capabilities}
}

func (list *refList) add(id nip34.ObjectID, name nip34.RefName, suffix string) {
	list.line(string(id), " ", string(name), suffix, list.pending, "\n")
	list.pending = ""
}

// end lists the capabilities even if there is no ref, which older gits do not.
func (list *refList) end() {
	if list.pending != "" {
		list.add(noObject, "capabilities", "^{}")
	}
	list.flush()
}
