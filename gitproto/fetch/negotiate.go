package fetch

import (
	"context"
	"errors"
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/nip34"
)

// requestPack asks for a pack in a single round. The caller closes its answer.
func (remote *remote) requestPack(ctx context.Context, offer *advertisement, wants, haves []nip34.ObjectID) (*pack, error) {
	answer, err := remote.uploadPack(ctx, offer.v2, offer.fetchRequest(wants, haves, true))
	if err != nil {
		return nil, err
	}
	pack := &pack{
		answer: answer, sideband: offer.v2 || offer.sideband() != "", shallow: offer.shallow,
		pace: remote.pace, arrived: make(chan struct{}),
	}
	if offer.v2 {
		err = pack.skipSections()
	} else {
		err = pack.skipAcknowledgements()
	}
	if errors.Is(err, errCutShort) {
		// Old versions of git hang up on a want they do not like.
		err = &failure{kind: messages.FetchBadData, detail: "the answer has no pack", declined: true}
	}
	if err != nil {
		answer.close()
		return nil, err
	}
	return pack, nil
}

// skipSections reads a v2 answer up to its pack.
func (pack *pack) skipSections() error {
	for {
		heading, err := pack.answer.line()
		if err != nil || heading == "packfile" {
			return err
		}
		if heading != "shallow-info" && heading != "acknowledgments" {
			return unexpected(heading)
		}
		err = pack.answer.section(func(line string) error {
			pack.shallow = pack.shallow || strings.HasPrefix(line, "shallow ")
			return nil
		})
		if err != nil {
			return err
		}
	}
}

// skipAcknowledgements reads a v0 answer up to its pack. Servers differ in how
// many they send, so it looks for the pack and does not count them.
func (pack *pack) skipAcknowledgements() error {
	for {
		ahead, err := pack.answer.peek(lengthBytes + 1)
		if err != nil || strings.HasPrefix(ahead, "PACK") || ahead[lengthBytes] <= bandError {
			return err
		}
		line, err := pack.answer.line()
		if err != nil {
			return err
		}
		if line != "NAK" && !strings.HasPrefix(line, "ACK ") {
			return unexpected(line)
		}
	}
}

// sift returns the ids that are worth asking the source for, at the cost of one
// small request however many they are. It claims to have them all, and the
// source acknowledges those that it has too. It may leave out the parent of one
// that it acknowledges, which comes with that one anyway.
func (remote *remote) sift(ctx context.Context, offer *advertisement, ids []nip34.ObjectID) ([]nip34.ObjectID, error) {
	// Without multi_ack_detailed, what a v0 server acknowledges proves little.
	if len(offer.tips) == 0 || !offer.v2 && offer.choose("multi_ack_detailed") == "" {
		return ids, nil
	}
	// A request needs a want. Having it too leaves nothing to send, and shows
	// whether this server acknowledges anything at all. It goes last, because
	// some versions of git pass over the parents of earlier haves.
	control := offer.tips[:1]
	haves := slices.Concat(ids, control)
	answer, err := remote.uploadPack(ctx, offer.v2, offer.fetchRequest(control, haves, false))
	var shared idSet
	if err == nil {
		defer answer.close()
		shared, err = readAcknowledgements(answer, offer.v2, setOf(haves))
	}
	if failure, ok := errors.AsType[*failure](err); ok && !failure.declined && failure.kind != messages.FetchBadData {
		return nil, err
	}
	// A server that cannot negotiate may still send packs.
	if err != nil || len(shared) == 0 {
		return ids, nil
	}
	return filter(ids, shared.has), nil
}

func readAcknowledgements(answer *packets, v2 bool, haves idSet) (idSet, error) {
	shared := idSet{}
	for {
		line, err := answer.line()
		if err != nil || line == "" || line == "NAK" {
			return shared, err
		}
		// In v0, "ACK <id> ready" is also said of objects that the server lacks.
		rest, acknowledges := strings.CutPrefix(line, "ACK ")
		id, status, _ := strings.Cut(rest, " ")
		if acknowledges && (v2 || status == "common") && haves.has(nip34.ObjectID(id)) {
			shared[nip34.ObjectID(strings.Clone(id))] = struct{}{}
		}
	}
}
