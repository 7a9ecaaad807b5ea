package web

import (
	"cmp"
	"slices"
	"strings"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// refList is one family of refs: a few in view, some folded away, and a count of the rest.
type refList struct {
	Total        int
	Open, Folded []listedRef
	More         int
}

type listedRef struct {
	Name    string
	Target  nip34.ObjectID
	Default bool
	// Signer is set on a fork.
	Signer *person
}

// listRefs puts the default branch first.
func (handler *Handler) listRefs(refs nip34.Refs, prefix string, order func(a, b string) int) refList {
	var names []string
	for name := range refs.Tips {
		if short, inFamily := strings.CutPrefix(string(name), prefix); inFamily {
			names = append(names, short)
		}
	}
	slices.SortFunc(names, order)
	if place := slices.Index(names, strings.TrimPrefix(string(refs.Head), prefix)); place > 0 {
		names = slices.Concat(names[place:place+1], names[:place], names[place+1:])
	}
	list := firstOf(names, limits.PageRefs, func(short string) listedRef {
		name := nip34.RefName(prefix + short)
		ref := listedRef{Name: line(short), Target: refs.Tips[name], Default: name == refs.Head}
		if at := strings.LastIndexByte(short, '@'); prefix == nip34.ForkPrefix && at >= 0 {
			if key, err := wire.ParseNpub(short[at+1:]); err == nil {
				ref.Name, ref.Signer = line(short[:at]), new(handler.person(key))
			}
		}
		return ref
	})
	open := min(len(list.Shown), 5)
	return refList{Total: len(names), Open: list.Shown[:open], Folded: list.Shown[open:], More: list.More}
}

// highestVersionFirst puts v1.10 before v1.10-rc1, and that before v1.9.
func highestVersionFirst(a, b string) int {
	same := 0
	for same < min(len(a), len(b)) && a[same] == b[same] {
		same++
	}
	digits := func(text string) int { return len(text) - len(strings.TrimLeft(text, "0123456789")) }
	// A dot sorts just after the hyphen of a pre-release.
	return cmp.Or(cmp.Compare(digits(b[same:]), digits(a[same:])), strings.Compare(b+".", a+"."))
}

// defaultTip falls back on the first branch, since a state need not name a HEAD that exists.
func defaultTip(refs nip34.Refs) (nip34.ObjectID, bool) {
	chosen := refs.Head
	if _, exists := refs.Tips[chosen]; !exists {
		chosen = ""
		for name := range refs.Tips {
			if name.Branch() && (chosen == "" || name < chosen) {
				chosen = name
			}
		}
	}
	tip, exists := refs.Tips[chosen]
	return tip, exists
}
