package replay

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
	"graspd/sim/world"
)

// ending is what a node serves once everything has been offered again.
type ending struct {
	// served leaves out deletions and requests to vanish, which are refused once their targets have been replaced.
	served wire.Set[wire.ID]
	// refs has the repositories whose announcements are served.
	refs map[nip34.Repository]nip34.Refs
}

// complete offers every event and object again until that changes nothing, lets
// what is still held expire, and closes the world.
func (r *run) complete() (ending, error) {
	defer r.world.Close()
	r.beats, r.script = nil, r.script.withoutFetches()
	endedAt := r.world.Now()
	r.restartAt(endedAt)
	objects := r.script.supplies()
	for changed := true; changed && r.messagesLeft >= 0; {
		before := len(r.deeds)
		r.offerAgain(objects)
		changed = len(r.deeds) > before
	}
	// Time passes while the node is down, which spares the attempts in between. Both
	// orders end at the same moment, for the sake of events that expire by themselves.
	const longestWait = 48 * time.Hour
	expiredAt := endedAt.Add(r.script.Header.Settings.Expiry + slack)
	r.restartAt(expiredAt)
	r.world.RunWhile(func() bool { return len(r.unsettled()) > 0 }, longestWait)
	r.restartAt(expiredAt.Add(longestWait + slack))
	if r.messagesLeft < 0 {
		return ending{}, errEndless
	}
	return r.ending()
}

// withoutFetches has servers that give nothing, since the objects come by another way.
func (s *script) withoutFetches() *script {
	bare := *s
	bare.fetches = nil
	return &bare
}

func (r *run) unsettled() []nip34.Identifier {
	identifiers, _ := r.world.Store.Unsettled() // a store in memory cannot fail
	return identifiers
}

func (r *run) restartAt(moment time.Time) {
	r.world.Crash(world.Crash{Downtime: -1})
	r.world.RunUntil(moment)
	r.world.StartPaced(r.pace, r.revise)
	for _, identifier := range r.unsettled() {
		r.world.Send(messages.Repo(identifier), messages.Settle{})
		r.settle()
	}
	r.settle()
}

// settle lets a moment pass, so that a long completion is not taken for a node that cannot rest.
func (r *run) settle() {
	r.world.Settle()
	r.world.RunUntil(r.world.Now().Add(time.Nanosecond))
}

func (r *run) offerAgain(objects map[nip34.Identifier][]nip34.ObjectID) {
	for _, event := range r.script.events {
		r.world.Submit(messages.Submit{Event: event, Origin: stored.FromUser, Vouched: r.script.vouched[event.ID], Endorsed: r.script.endorsed[event.ID]})
		r.settle()
	}
	for _, repository := range r.world.Disk.Repositories() {
		r.world.Supply(repository, objects[repository.Identifier])
		r.settle()
	}
}

func deletes(event *wire.Event) bool {
	return event.Kind == wire.KindDeletion || event.Kind == wire.KindVanish
}

func (r *run) ending() (ending, error) {
	end := ending{served: wire.SetOf[wire.ID](), refs: map[nip34.Repository]nip34.Refs{}}
	return end, r.world.Store.View(func(reader stored.Reader) error {
		for _, event := range r.script.events {
			record, err := reader.Get(event.ID)
			if err != nil {
				return err
			}
			if record.Status != stored.Served || deletes(event) {
				continue
			}
			end.served[event.ID] = struct{}{}
			if record.Hosted && event.Kind == wire.KindAnnouncement {
				repository := nip34.RepositoryOf(event)
				end.refs[repository], _, _ = r.world.Disk.Refs(repository)
				// A tip forks only if it was still its author's word when a rival came, so forks do depend on the order.
				maps.DeleteFunc(end.refs[repository].Tips, func(name nip34.RefName, _ nip34.ObjectID) bool {
					return strings.HasPrefix(string(name), nip34.ForkPrefix)
				})
			}
		}
		return nil
	})
}

func (recorded ending) countRefs() (refs int) {
	for _, each := range recorded.refs {
		refs += len(each.Tips)
	}
	return refs
}

func (recorded ending) differences(shuffled ending) (differences []string) {
	only := func(one, other ending, order string) {
		for _, id := range slices.SortedFunc(maps.Keys(one.served), wire.ID.Compare) {
			if !other.served.Allows(id) {
				differences = append(differences, fmt.Sprintf("%s is served only after the %s order", history.EventName(id), order))
			}
		}
	}
	only(recorded, shuffled, "recorded")
	only(shuffled, recorded, "shuffled")
	for _, repository := range slices.SortedFunc(maps.Keys(recorded.refs), nip34.Repository.Compare) {
		if want, got := recorded.refs[repository], shuffled.refs[repository]; got.Head != "" && !want.Equal(got) {
			name, before, after := firstDifference(want, got)
			differences = append(differences, fmt.Sprintf("%s has %q at %q after the recorded order, but at %q after the shuffled one",
				history.RepositoryName(repository), name, before, after))
		}
	}
	return differences
}

func firstDifference(one, other nip34.Refs) (name nip34.RefName, its, others string) {
	for _, name := range slices.Concat(one.Names(), other.Names()) {
		if one.Tips[name] != other.Tips[name] {
			return name, cmp.Or(history.ObjectName(one.Tips[name]), "nothing"), cmp.Or(history.ObjectName(other.Tips[name]), "nothing")
		}
	}
	return "HEAD", string(one.Head), string(other.Head)
}
