package fetch

import (
	"context"
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// searchedPrefixes are the families of refs whose history may hold a signed object.
var searchedPrefixes = []string{nip34.BranchPrefix, nip34.TagPrefix, nip34.PullRequestPrefix}

// understood are the capabilities that make a difference here.
var understood = []string{
	"multi_ack_detailed", "multi_ack", "side-band-64k", "side-band", "thin-pack", "ofs-delta", "no-progress",
	"allow-tip-sha1-in-want", "allow-reachable-sha1-in-want", "wait-for-done",
}

// advertisement is what a source offers, as far as it bears on the wants. Its
// size does not depend on how many refs the source has.
type advertisement struct {
	v2           bool
	capabilities map[string]bool
	shallow      bool
	// listed maps each wanted object to the id to ask for: itself, a tag that
	// peels to it, or "" if it is not advertised. Strict servers refuse peeled ids.
	listed map[nip34.ObjectID]nip34.ObjectID
	// named maps each want's ref to its tip there, or to "".
	named map[nip34.RefName]nip34.ObjectID
	// tips are those of the searched refs.
	tips []nip34.ObjectID
}

// byID reports whether the source may be asked for objects that it does not advertise.
func (offer *advertisement) byID() bool {
	return offer.v2 || offer.capabilities["allow-tip-sha1-in-want"] || offer.capabilities["allow-reachable-sha1-in-want"]
}

// discover learns what the source offers.
func (remote *remote) discover(ctx context.Context, wants []messages.Want) (*advertisement, error) {
	offer := &advertisement{
		capabilities: map[string]bool{},
		listed:       map[nip34.ObjectID]nip34.ObjectID{},
		named:        map[nip34.RefName]nip34.ObjectID{},
	}
	for _, want := range wants {
		offer.listed[want.Object], offer.named[want.Ref] = "", ""
	}
	answer, err := remote.infoRefs(ctx)
	if err != nil {
		return nil, err
	}
	err = offer.readGreeting(answer, remote.pace)
	answer.close()
	if err != nil || !offer.v2 {
		return offer, err
	}
	if answer, err = remote.uploadPack(ctx, true, listRefsRequest()); err != nil {
		return nil, err
	}
	defer answer.close()
	return offer, answer.section(func(line string) error {
		remote.pace.received(len(line))
		return offer.addV2Ref(line)
	})
}

// readGreeting reads info/refs: capabilities, and before v2 the refs as well.
func (offer *advertisement) readGreeting(answer *packets, pace *pace) error {
	line, err := answer.line()
	// Protocol v2 may leave this section out.
	if err == nil && line == "# service=git-upload-pack" {
		if err = answer.section(func(string) error { return nil }); err == nil {
			line, err = answer.line()
		}
	}
	if err == nil && line == "version 1" {
		line, err = answer.line()
	}
	if err != nil || line == "" {
		return err
	}
	if line == "version 2" {
		offer.v2 = true
		return answer.section(func(line string) error {
			return offer.addCapabilities(strings.TrimPrefix(line, "fetch="))
		})
	}
	firstRef, capabilities, _ := strings.Cut(line, "\x00")
	if err := offer.addCapabilities(capabilities); err != nil {
		return err
	}
	// A peeled value is on the line after its tag.
	var previous nip34.ObjectID
	visit := func(line string) (err error) {
		pace.received(len(line))
		previous, err = offer.addV0Ref(line, previous)
		return err
	}
	if err := visit(firstRef); err != nil {
		return err
	}
	return answer.section(visit)
}

func (offer *advertisement) addCapabilities(list string) error {
	for capability := range strings.FieldsSeq(list) {
		if format, stated := strings.CutPrefix(capability, "object-format="); stated && format != "sha1" {
			return fail(messages.FetchRefused, "the repository uses %s, not sha1", format)
		}
		if slices.Contains(understood, capability) {
			offer.capabilities[capability] = true
		}
	}
	return nil
}

// addV0Ref reads "<id> <name>", and returns the id.
func (offer *advertisement) addV0Ref(line string, previous nip34.ObjectID) (nip34.ObjectID, error) {
	value, name, _ := strings.Cut(line, " ")
	if value == "shallow" {
		offer.shallow = true
		return "", nil
	}
	if name == "capabilities^{}" {
		return "", nil
	}
	id, ok := parseSHA1(value)
	switch {
	case !ok || name == "":
		return "", unexpected(line)
	case strings.HasSuffix(name, "^{}"):
		offer.addPeeled(id, previous)
	default:
		offer.addRef(nip34.RefName(name), id)
	}
	return id, nil
}

// addV2Ref reads "<id> <name>", which attributes such as "peeled:<id>" may follow.
func (offer *advertisement) addV2Ref(line string) error {
	value, rest, _ := strings.Cut(line, " ")
	name, attributes, _ := strings.Cut(rest, " ")
	id, ok := parseSHA1(value)
	if !ok || name == "" {
		return unexpected(line)
	}
	offer.addRef(nip34.RefName(name), id)
	for attribute := range strings.FieldsSeq(attributes) {
		if peeled, is := strings.CutPrefix(attribute, "peeled:"); is {
			offer.addPeeled(nip34.ObjectID(peeled), id)
		}
	}
	return nil
}

func (offer *advertisement) addRef(name nip34.RefName, id nip34.ObjectID) {
	if _, wanted := offer.listed[id]; wanted {
		offer.listed[id] = id
	}
	if _, wanted := offer.named[name]; wanted {
		offer.named[name] = id
	}
	searched := slices.ContainsFunc(searchedPrefixes, func(prefix string) bool { return strings.HasPrefix(string(name), prefix) })
	if searched && len(offer.tips) < limits.FetchTips {
		offer.tips = append(offer.tips, id)
	}
}

func (offer *advertisement) addPeeled(peeled, tag nip34.ObjectID) {
	if ask, wanted := offer.listed[peeled]; wanted && ask == "" {
		offer.listed[peeled] = tag
	}
}

// sha1 reports whether an id is of the only kind that this node's repositories hold.
func sha1(id nip34.ObjectID) bool { return len(id) == 40 }

// parseSHA1 returns a copy, which does not keep a long line in memory.
func parseSHA1(text string) (nip34.ObjectID, bool) {
	id, err := nip34.ParseObjectID(strings.Clone(text))
	return id, err == nil && sha1(id)
}
