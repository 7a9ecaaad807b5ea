package smart

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
)

// refQuery is the ls-refs command of version 2.
type refQuery struct {
	peel, symrefs, unborn bool
	// prefixes are in order, and none begins with another.
	prefixes []string
}

// parseRefQuery reports false for any other request, and for one with anything
// unusual in it. Git then gives the answer, or the error.
func parseRefQuery(request []byte) (query refQuery, understood bool) {
	lines := newLineReader(bytes.NewReader(request))
	commanded := false
	for lines.next() && lines.kind == dataPacket {
		switch line := lines.text; {
		case line == "command=ls-refs" && !commanded:
			commanded = true
		case line != "object-format=sha1" && !strings.HasPrefix(line, "agent="):
			return query, false
		}
	}
	if !commanded {
		return query, false
	}
	if lines.kind == delimiterPacket {
		for lines.next() && lines.kind == dataPacket {
			if !query.adopt(lines.text) {
				return query, false
			}
		}
	}
	if len(query.prefixes) == 0 {
		query.prefixes = []string{""}
	}
	slices.Sort(query.prefixes)
	shortest := query.prefixes[:1]
	for _, prefix := range query.prefixes[1:] {
		if !strings.HasPrefix(prefix, shortest[len(shortest)-1]) {
			shortest = append(shortest, prefix)
		}
	}
	query.prefixes = shortest
	return query, lines.kind == flushPacket
}

func (query *refQuery) adopt(argument string) (understood bool) {
	switch prefix, isPrefix := strings.CutPrefix(argument, "ref-prefix "); {
	case isPrefix && !strings.Contains(prefix, "\x00"):
		query.prefixes = append(query.prefixes, prefix)
	case argument == "peel":
		query.peel = true
	case argument == "symrefs":
		query.symrefs = true
	case argument == "unborn":
		query.unborn = true
	default:
		return false
	}
	return true
}

func (query refQuery) answer(list *packets, listing *bare.Listing) {
	add := func(ref bare.Ref, attribute string) {
		if query.peel && ref.Peeled != "" {
			list.line(string(ref.Tip), " ", string(ref.Name), attribute, " peeled:", string(ref.Peeled), "\n")
		} else {
			list.line(string(ref.Tip), " ", string(ref.Name), attribute, "\n")
		}
	}
	head, born := headOf(listing)
	head.Name, head.Tip = "HEAD", cmp.Or(head.Tip, "unborn")
	switch asked := slices.ContainsFunc(query.prefixes, func(prefix string) bool { return strings.HasPrefix(string(head.Name), prefix) }); {
	case asked && query.symrefs && (born || query.unborn):
		add(head, " symref-target:"+string(listing.Head))
	case asked && born:
		add(head, "")
	}
	for _, prefix := range query.prefixes {
		first, _ := search(listing, nip34.RefName(prefix))
		for _, ref := range listing.Refs[first:] {
			if !strings.HasPrefix(string(ref.Name), prefix) {
				break
			}
			add(ref, "")
		}
	}
	list.flush()
}

func search(listing *bare.Listing, name nip34.RefName) (place int, found bool) {
	return slices.BinarySearchFunc(listing.Refs, name, func(ref bare.Ref, name nip34.RefName) int { return cmp.Compare(ref.Name, name) })
}

// headOf returns the branch that HEAD names, if it exists.
func headOf(listing *bare.Listing) (branch bare.Ref, born bool) {
	if place, found := search(listing, listing.Head); found {
		return listing.Refs[place], true
	}
	return bare.Ref{}, false
}
