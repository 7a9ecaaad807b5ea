package check

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// event is the checkers' own reading of one, and where it stands.
type event struct {
	*wire.Event
	name string
	// hexID and coordinate are the two ways in which a tag can point at it.
	hexID, coordinate string
	record            stored.Record
	// everServed and everStored stay set.
	everServed, everStored bool
	timesServed            int
	// returned is set while it is held again, after being shelved or withheld.
	returned bool
	// droppedWhileHeld is set if the last change took it from purgatory out of the store.
	droppedWhileHeld bool
	// firstStoredAt is zero until it is stored, and syncedAt is when a relay last brought it.
	firstStoredAt, syncedAt time.Time
	// offered is set if it has come by any way but a link.
	offered bool
	// lineages have what each linked node that sent a state said that it replaced.
	lineages [][]wire.ID
	// firstSentAt is when a linked node first sent it, or zero.
	firstSentAt time.Time

	// identifier is the "d" tag, and identifiers also has those that a pull request tags.
	identifier  nip34.Identifier
	identifiers []nip34.Identifier
	clones      []nip34.SourceURL
	relays      []string
	// asksHere is set on an announcement that names the node, and here also on one that is hosted for a linked node.
	asksHere, here bool
	// roles are the active ones by tag name, and named is everyone in a role tag.
	roles map[string][]wire.PubKey
	named []wire.PubKey
	// refs are a state's branches and tags, or a pull request's one ref.
	refs map[nip34.RefName]nip34.ObjectID
	head nip34.RefName
	// tagged are the repositories of a pull request.
	tagged []nip34.Repository
	// pointers are the ids and addresses that it points at.
	pointers []string
}

func readEvent(raw *wire.Event, site nip34.Site) *event {
	e := &event{Event: raw, name: history.EventName(raw.ID), roles: map[string][]wire.PubKey{}, refs: map[nip34.RefName]nip34.ObjectID{}}
	for _, tag := range raw.Tags {
		if len(tag) < 2 {
			continue
		}
		switch name, value := tag[0], tag[1]; {
		case name == "d":
			e.identifier, e.identifiers = nip34.Identifier(value), []nip34.Identifier{nip34.Identifier(value)}
		case name == "clone":
			for _, url := range tag[1:] {
				if strings.HasPrefix(url, "https://"+site.Host+"/") {
					e.asksHere, e.here = true, true
				} else {
					e.clones = append(e.clones, nip34.SourceURL(url))
				}
			}
		case name == "relays":
			e.relays = tag[1:]
		case name == "M" || name == "m" || name == "o":
			key, _ := wire.ParsePubKey(value)
			if e.named = append(e.named, key); len(tag) == 2 || len(tag)%2 == 1 {
				e.roles[name] = append(e.roles[name], key)
			}
		case name == "HEAD":
			e.head = nip34.RefName(strings.TrimPrefix(value, "ref: "))
		case name == "c":
			e.refs[nip34.RefName("refs/nostr/"+raw.ID.String())] = nip34.ObjectID(value)
		case strings.HasPrefix(name, "refs/"):
			e.refs[nip34.RefName(name)] = nip34.ObjectID(value)
		case slices.Contains([]string{"a", "A", "e", "E", "q"}, name):
			e.pointers = append(e.pointers, value)
			if parts := strings.SplitN(value, ":", 3); parts[0] == "30617" && e.isPull() {
				owner, _ := wire.ParsePubKey(parts[1])
				e.tagged = append(e.tagged, nip34.Repository{Owner: owner, Identifier: nip34.Identifier(parts[2])})
				if !e.concerns(nip34.Identifier(parts[2])) {
					e.identifiers = append(e.identifiers, nip34.Identifier(parts[2]))
				}
			}
		}
	}
	e.hexID = raw.ID.String()
	if e.identifier != "" {
		e.coordinate = strconv.Itoa(int(e.Kind)) + ":" + e.Author.String() + ":" + string(e.identifier)
	}
	return e
}

func everServed(e *event) bool { return e.everServed }
func everStored(e *event) bool { return e.everStored }

func (e *event) isAnnouncement() bool { return e.Kind == 30617 }
func (e *event) isState() bool        { return e.Kind == 30618 }
func (e *event) isPull() bool         { return e.Kind == 1618 || e.Kind == 1619 }
func (e *event) isRoot() bool         { return e.Kind == 1617 || e.Kind == 1618 || e.Kind == 1621 }
func (e *event) isDeletion() bool     { return e.Kind == 5 || e.Kind == 62 }

func (e *event) repository() nip34.Repository {
	return nip34.Repository{Owner: e.Author, Identifier: e.identifier}
}

// address is "" for an event that has none.
func (e *event) address() string { return e.coordinate }

func (e *event) newerThan(other *event) bool {
	if e.CreatedAt != other.CreatedAt {
		return e.CreatedAt > other.CreatedAt
	}
	return string(e.ID[:]) < string(other.ID[:])
}

func (e *event) replaces(other *event) bool {
	return e.identifier != "" && e.Kind == other.Kind && e.repository() == other.repository() && e.newerThan(other)
}

func (e *event) pointsAt(other *event) bool {
	return len(e.pointers) > 0 && (slices.Contains(e.pointers, other.hexID) || slices.Contains(e.pointers, other.address()))
}

func (e *event) deletes(other *event) bool {
	if e.Kind == 62 {
		return other.Kind != 62 && e.Author == other.Author && other.CreatedAt <= e.CreatedAt
	}
	if !e.isDeletion() || other.isDeletion() || e.Author != other.Author {
		return false
	}
	return slices.Contains(e.pointers, other.hexID) || (slices.Contains(e.pointers, other.address()) && other.CreatedAt <= e.CreatedAt)
}

func (e *event) names(object nip34.ObjectID) bool {
	for _, id := range e.refs {
		if id == object {
			return true
		}
	}
	return false
}

func (e *event) concerns(identifier nip34.Identifier) bool {
	return slices.Contains(e.identifiers, identifier)
}

// invites reports whether an announcement gives a key authority, if they accept.
func (e *event) invites(key wire.PubKey) bool {
	return slices.Contains(e.roles["M"], key) || slices.Contains(e.roles["m"], key)
}

func (e *event) authorMaintains() bool {
	return e.invites(e.Author) || !slices.Contains(e.named, e.Author)
}

// agrees reports whether a state has every pushed branch and tag as the push would leave it.
func (e *event) agrees(commands []nip34.Command) bool {
	return !slices.ContainsFunc(commands, func(command nip34.Command) bool {
		return !isPullRef(command.Name) && e.refs[command.Name] != command.Target
	})
}

func isPullRef(name nip34.RefName) bool { return strings.HasPrefix(string(name), "refs/nostr/") }
