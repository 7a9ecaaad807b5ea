package replay

import (
	"fmt"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// standIn is a served pull request, of which a dossier has only what bears on
// refs. The rest matters only if it stops being served, and is recorded then.
func (s *script) standIn(proposal nip34.Proposal) (record stored.Record, err error) {
	const signatureChars = 128
	record = stored.Record{Event: s.byID[proposal.ID], Status: stored.Served, Hosted: len(proposal.Homes) > 0}
	if record.Event != nil {
		return record, nil
	}
	known, tags := s.unserved[proposal.ID], nostr.Tags{{"c", string(proposal.Commit)}}
	for _, repository := range proposal.Repositories {
		tags = append(tags, nostr.Tag{"a", repository.Address().String()})
	}
	for _, source := range known.Sources {
		tags = append(tags, nostr.Tag{"clone", string(source)})
	}
	for _, home := range proposal.Homes {
		known.Author, tags = home.Owner, append(tags, nostr.Tag{"clone", s.Header.Settings.Site.CloneURL(home)})
	}
	if known.ExpiresAt != 0 {
		tags = append(tags, nostr.Tag{"expiration", fmt.Sprint(int64(known.ExpiresAt))})
	}
	record.Event, err = wire.Assemble(&nostr.Event{
		ID: proposal.ID.String(), PubKey: known.Author.String(), CreatedAt: nostr.Timestamp(known.CreatedAt),
		Kind: int(wire.KindPullRequest), Tags: tags, Sig: strings.Repeat("0", signatureChars),
	})
	return record, err
}
