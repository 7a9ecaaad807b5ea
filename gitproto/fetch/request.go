package fetch

import (
	"bytes"
	"slices"

	"github.com/go-git/go-git/v5/plumbing/format/pktline"

	"graspd/messages/nip34"
)

// request is the body of a POST to upload-pack.
type request struct{ bytes.Buffer }

func (request *request) line(text string) {
	// A buffer cannot fail, and no line here comes near the longest allowed.
	_ = pktline.NewEncoder(request).EncodeString(text + "\n")
}

func (request *request) ids(verb string, ids []nip34.ObjectID) {
	for _, id := range ids {
		request.line(verb + " " + string(id))
	}
}

func (request *request) flush() { request.Write(pktline.FlushPkt) }

func (request *request) command(name string) {
	request.line("command=" + name)
	request.WriteString(delimiter)
}

func listRefsRequest() []byte {
	var body request
	body.command("ls-refs")
	body.line("peel")
	for _, prefix := range searchedPrefixes {
		body.line("ref-prefix " + prefix)
	}
	body.flush()
	return body.Bytes()
}

// fetchRequest asks for a pack if done, and otherwise only which haves the
// source shares. There is at least one want.
func (offer *advertisement) fetchRequest(wants, haves []nip34.ObjectID, done bool) []byte {
	var body request
	if offer.v2 {
		body.command("fetch")
		body.line("thin-pack")
		body.line("ofs-delta")
		body.line("no-progress")
		if !done && offer.capabilities["wait-for-done"] {
			body.line("wait-for-done")
		}
		body.ids("want", wants)
	} else {
		body.line("want " + string(wants[0]) + offer.choose("multi_ack_detailed", "multi_ack") + offer.sideband() +
			offer.choose("thin-pack") + offer.choose("ofs-delta") + offer.choose("no-progress"))
		body.ids("want", wants[1:])
		body.flush()
	}
	body.ids("have", haves)
	if done {
		body.line("done")
	}
	if offer.v2 || !done {
		body.flush()
	}
	return body.Bytes()
}

func (offer *advertisement) sideband() string { return offer.choose("side-band-64k", "side-band") }

// choose returns the first of these capabilities that is on offer, after a space, or "".
func (offer *advertisement) choose(capabilities ...string) string {
	first := slices.IndexFunc(capabilities, func(name string) bool { return offer.capabilities[name] })
	if first < 0 {
		return ""
	}
	return " " + capabilities[first]
}
