package quota

import (
	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// purposeOf says what a hunt is for. A pull request outweighs a state that names
// the same commit, since anyone can sign a state with anyone's identifier.
func purposeOf(wanted []nip34.ObjectID, dossier stored.Dossier) bare.Purpose {
	stated, proposed := map[nip34.ObjectID]bool{}, map[nip34.ObjectID]bool{}
	for _, record := range dossier.Records {
		if record.Event.Kind.PullRequest() {
			if pull, err := nip34.ParsePullRequest(record.Event); err == nil {
				proposed[pull.Commit] = true
			}
		} else if record.Event.Kind == wire.KindState {
			if state, err := nip34.ParseState(record.Event); err == nil {
				for _, id := range state.Refs.Tips {
					stated[id] = true
				}
			}
		}
	}
	for _, id := range wanted {
		if proposed[id] || !stated[id] {
			return bare.Proposed
		}
	}
	return bare.Stated
}
