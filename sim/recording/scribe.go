package recording

import (
	"maps"
	"slices"

	"graspd/actors/admission"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// scribe turns deliveries into entries. It remembers only what the current part
// says, so its memory is bounded as the file is.
type scribe struct {
	commits Commits
	// known has an entry for each identifier with a baseline.
	known map[nip34.Identifier]*knowledge
	// hasPolicy is set once the part gives the policy.
	hasPolicy bool
	// into is where each identifier's fetch from a domain puts its objects.
	into map[lane]nip34.Repository
}

type lane struct {
	identifier nip34.Identifier
	domain     nip34.Domain
}

// knowledge is the objects that a reader knows an identifier's repositories to have.
type knowledge struct {
	types map[placed]nip34.ObjectType
	// named have been pushed or fetched since the last step began.
	named []placed
}

type placed struct {
	repository nip34.Repository
	object     nip34.ObjectID
}

func newScribe() *scribe {
	return &scribe{commits: Commits{}, known: map[nip34.Identifier]*knowledge{}, into: map[lane]nip34.Repository{}}
}

// beginPart forgets what an earlier part said, since each must do without the others.
func (s *scribe) beginPart() {
	clear(s.known)
	s.hasPolicy = false
}

func (s *scribe) entries(to messages.Address, message messages.Message) (entries []Entry) {
	identifier := nip34.Identifier(to.Key)
	for _, change := range s.commits.Follow(message) {
		entries = append(entries, Entry{Change: &change})
	}
	if to.Role == messages.RoleDomain {
		entries = append(entries, s.atDomain(nip34.Domain(to.Key), message)...)
	} else {
		entries = append(entries, s.atRepo(identifier, message)...)
	}
	switch kept := message.(type) {
	case found:
		message = kept.Surveyed
	case written:
		entries = append(entries, kept.entries...)
	}
	if beat, isBeat := BeatOf(to, message); isBeat {
		entries = append(entries, Entry{Beat: &beat})
	}
	if failed(message) {
		if to.Role != messages.RoleRepo {
			identifier = ""
		}
		entries = append(entries, Entry{Failed: &Failed{Identifier: identifier}})
	}
	return entries
}

func failed(message messages.Message) bool {
	switch message := message.(type) {
	case repo.Loaded:
		return message.Err != nil
	case repo.Surveyed:
		return message.Err != nil
	case repo.Aligned:
		return message.Err != nil
	case messages.Committed:
		return message.Result == messages.CommitFailed
	case messages.Restarted:
		return true
	default:
		return false
	}
}

func (s *scribe) atDomain(domain nip34.Domain, message messages.Message) []Entry {
	switch message := message.(type) {
	case messages.Fetch:
		s.into[lane{message.Into.Identifier, domain}] = message.Into
		return []Entry{{Fetch: &message}}
	case messages.FetchProgress:
		return []Entry{{Progress: &message}}
	case messages.Fetched:
		s.name(s.into[lane{message.Identifier, domain}], message.Result.Found)
		delete(s.into, lane{message.Identifier, domain})
		return []Entry{{Fetched: &message}}
	}
	return nil
}

func (s *scribe) atRepo(identifier nip34.Identifier, message messages.Message) []Entry {
	switch message := message.(type) {
	case messages.Submit:
		// A pull request that one repo actor passes to the next has arrived only once.
		if admission.Judge(message.Event).Key == string(identifier) {
			return []Entry{{Arrival: &Arrival{
				Event: message.Event, Origin: message.Origin, Vouched: message.Vouched, Imported: message.Imported, Endorsed: message.Endorsed,
			}}}
		}
	case messages.Settle:
		return []Entry{{Settle: &Settle{Identifier: identifier, Vacated: message.Vacated}}}
	case messages.KeepForks: // forks decide nothing that is compared, but the step that they cause may
		return []Entry{{Settle: &Settle{Identifier: identifier}}}
	case messages.BeginPush:
		return []Entry{{PushBegan: pushOf(message.Push)}}
	case messages.EndPush:
		push := pushOf(message.Push)
		if message.Received {
			s.name(push.Repository, push.Tips())
		}
		return []Entry{{PushEnded: &PushEnded{Push: push.Push, Received: message.Received, Bytes: message.Bytes}}}
	case attempted:
		return []Entry{{Attempt: &identifier}}
	case repo.Loaded:
		return s.loaded(identifier, message)
	case repo.Aligned:
		// Without the graph a replay prunes too much, so the next survey must say again what is left.
		if known := s.known[identifier]; known != nil && len(message.Pruned) > 0 {
			maps.DeleteFunc(known.types, func(each placed, _ nip34.ObjectType) bool { return slices.Contains(message.Pruned, each.repository) })
		}
	case found:
		if message.Err == nil {
			return s.surveyed(identifier, message)
		}
	}
	return nil
}

func pushOf(push messages.Push) *PushBegan {
	return &PushBegan{Push: PushID(push.Caller.Key), Repository: push.Repository, Commands: push.Commands}
}

func (s *scribe) name(repository nip34.Repository, objects []nip34.ObjectID) {
	if known := s.known[repository.Identifier]; known != nil {
		for _, object := range objects {
			known.named = append(known.named, placed{repository, object})
		}
	}
}

// loaded comes just before a survey. What is named any later, that survey may or may not see.
func (s *scribe) loaded(identifier nip34.Identifier, loaded repo.Loaded) (entries []Entry) {
	if known := s.known[identifier]; known != nil {
		for _, each := range known.named {
			if _, listed := known.types[each]; !listed {
				known.types[each] = ""
			}
		}
		known.named = nil
	}
	for _, id := range slices.SortedFunc(maps.Keys(loaded.Deleted), wire.ID.Compare) {
		if loaded.Deleted[id] {
			entries = append(entries, Entry{Deleted: &id})
		}
	}
	for _, id := range slices.SortedFunc(maps.Keys(loaded.DeclinedUntil), wire.ID.Compare) {
		if until := loaded.DeclinedUntil[id]; !until.IsZero() {
			entries = append(entries, Entry{Declined: &Declined{Event: id, Until: until}})
		}
	}
	return append(entries, s.ruled(identifier, loaded)...)
}

func (s *scribe) ruled(identifier nip34.Identifier, loaded repo.Loaded) (entries []Entry) {
	if !s.hasPolicy && loaded.Policy != nil {
		found := &Policy{}
		for _, entry := range loaded.Policy.Entries() {
			found.Rules = appendRule(found.Rules, entry, false)
		}
		s.hasPolicy, entries = true, []Entry{{Policy: found}}
	}
	if len(loaded.Owned) > 0 {
		counted := &Counted{Identifier: identifier, Hosted: loaded.Hosted}
		for _, owner := range slices.SortedFunc(maps.Keys(loaded.Owned), wire.PubKey.Compare) {
			counted.Owners = append(counted.Owners, Owned{Owner: owner, Hosted: loaded.Owned[owner]})
		}
		entries = append(entries, Entry{Counted: counted})
	}
	return entries
}

func (s *scribe) surveyed(identifier nip34.Identifier, step found) (entries []Entry) {
	known := s.known[identifier]
	if known == nil {
		known = &knowledge{types: map[placed]nip34.ObjectType{}}
		baseline := &Baseline{Identifier: identifier, Dossier: step.dossier}
		for _, repository := range slices.SortedFunc(maps.Keys(step.Survey.Refs), nip34.Repository.Compare) {
			refs := step.Survey.Refs[repository]
			baseline.Repositories = append(baseline.Repositories, Shown{Repository: repository, Refs: refs})
			for _, object := range refs.Tips {
				known.types[placed{repository, object}] = ""
			}
		}
		s.known[identifier], entries = known, []Entry{{Baseline: baseline}}
	}
	// What this survey does not show is forgotten, since it may be pruned and come again.
	shown := map[placed]nip34.ObjectType{}
	for _, repository := range slices.SortedFunc(maps.Keys(step.Survey.Objects), nip34.Repository.Compare) {
		news := &Objects{Identifier: identifier, In: repository, Types: map[nip34.ObjectID]nip34.ObjectType{}}
		for object, objectType := range step.Survey.Objects[repository] {
			before, listed := known.types[placed{repository, object}]
			// A reader takes an object for a commit unless told otherwise.
			if !listed || (objectType != before && objectType != "" && objectType != nip34.Commit) {
				news.Types[object] = objectType
			}
			shown[placed{repository, object}] = objectType
		}
		if len(news.Types) > 0 {
			entries = append(entries, Entry{Objects: news})
		}
	}
	known.types = shown
	return entries
}
