package smart

import (
	"errors"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
)

const (
	noObject         = "0000000000000000000000000000000000000000"
	pushCapabilities = "report-status delete-refs atomic quiet side-band-64k ofs-delta object-format=sha1 agent=graspd"
)

func (server *Server) advertiseFetch(exchange *exchange, repository nip34.Repository) error {
	offered, err := server.capabilities(exchange.request.Context())
	if err != nil {
		return err
	}
	listing, err := server.repositories.Listing(repository)
	switch {
	case errors.Is(err, bare.ErrNoRepository) && repository.PullRequests:
		// A home that is not in use reads as empty. It declines version 2, whose next request would find no repository.
		listing = &bare.Listing{}
	case err != nil:
		return err
	case speaksV2(exchange.request):
		return exchange.answer(uploadPack.advertisementType(), offered.greeting)
	case listing == nil:
		return server.advertiseByGit(exchange, repository, offered)
	}
	if err := server.holdListing(exchange, listing); err != nil {
		return err
	}
	return exchange.answer(uploadPack.advertisementType(), offered.advertisement(listing))
}

func (server *Server) advertiseByGit(exchange *exchange, repository nip34.Repository, offered *capabilities) error {
	refs, err := server.refs(repository)
	if err != nil {
		return err
	}
	if len(refs.Tips) == 0 {
		return exchange.answer(uploadPack.advertisementType(), offered.advertisement(&bare.Listing{}))
	}
	command := advertiseCommand()
	command.Stdout = &stream{exchange: exchange, contentType: uploadPack.advertisementType(), preamble: preamble(uploadPack).Bytes()}
	return server.runUploadPack(exchange, repository, command)
}

// holdListing counts a long listing as a fetch, since it is in memory until the client has read it.
func (server *Server) holdListing(exchange *exchange, listing *bare.Listing) error {
	if listing.Bytes <= smallRequestBytes {
		return nil
	}
	return exchange.hold(server.fetches, server.queueTimeout)
}

// advertisePush answers in version 0 whatever was offered: version 2 has no push.
func (server *Server) advertisePush(exchange *exchange, repository nip34.Repository) error {
	refs, err := server.refs(repository)
	if err != nil {
		return err
	}
	list := newRefList(receivePack, pushCapabilities)
	for _, name := range refs.Names() {
		list.add(refs.Tips[name], name, "")
	}
	return exchange.answer(receivePack.advertisementType(), list.end())
}

func (server *Server) refs(repository nip34.Repository) (nip34.Refs, error) {
	refs, exists, err := server.repositories.Refs(repository)
	if err == nil && !exists && !repository.PullRequests {
		err = bare.ErrNoRepository
	}
	return refs, err
}

// advertisement is git's in version 0.
func (offered *capabilities) advertisement(listing *bare.Listing) []byte {
	list := newRefList(uploadPack, offered.beforeHead+offered.afterHead)
	list.Grow(listing.Bytes)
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
	return list.end()
}

func preamble(service service) *packets {
	var preamble packets
	preamble.line("# service=", string(service), "\n")
	preamble.flush()
	return &preamble
}

// refList is an advertisement in version 0.
type refList struct {
	*packets
	// pending is the capabilities, until a line has carried them.
	pending string
}

func newRefList(service service, capabilities string) *refList {
	return &refList{packets: preamble(service), pending: "\x00" + capabilities}
}

func (list *refList) add(id nip34.ObjectID, name nip34.RefName, suffix string) {
	list.line(string(id), " ", string(name), suffix, list.pending, "\n")
	list.pending = ""
}

// end lists the capabilities even if there is no ref, which older gits do not.
func (list *refList) end() []byte {
	if list.pending != "" {
		list.add(noObject, "capabilities", "^{}")
	}
	list.flush()
	return list.Bytes()
}
