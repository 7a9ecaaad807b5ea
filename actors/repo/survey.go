package repo

import (
	"maps"
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
)

// Surveyed is the outcome of looking at the repositories for one step.
type Surveyed struct {
	messages.Outcome
	Survey Survey
	Err    error
}

// Survey is what is on disk, as far as one step needs to know.
type Survey struct {
	// Refs has an entry for each hosted repository that exists.
	Refs map[nip34.Repository]nip34.Refs
	// Objects are known to be there. The type is "" if only a tag vouches for one.
	Objects map[nip34.Repository]map[nip34.ObjectID]nip34.ObjectType
}

// need is objects that some repositories should have, and where else they might be.
type need struct {
	wants []messages.Want
	into  []nip34.Repository
	from  []nip34.Repository
}

// inspect asks git only about objects that the refs do not vouch for, so a
// settled identifier costs no process.
func inspect(git actors.Git, repositories []nip34.Repository, needs []need) Surveyed {
	survey := Survey{Refs: map[nip34.Repository]nip34.Refs{}, Objects: map[nip34.Repository]map[nip34.ObjectID]nip34.ObjectType{}}
	for _, repository := range repositories {
		refs, exists, err := git.Refs(repository)
		if err != nil {
			return Surveyed{Err: err}
		}
		if exists {
			survey.Refs[repository] = refs
		}
		for name, object := range refs.Tips {
			survey.learn(repository, object, requiredType(name))
		}
	}
	questions := survey.questions(needs)
	for _, repository := range slices.SortedFunc(maps.Keys(questions), nip34.Repository.Compare) {
		types, err := git.Objects(repository, slices.Compact(slices.Sorted(slices.Values(questions[repository]))))
		if err != nil {
			return Surveyed{Err: err}
		}
		for object, objectType := range types {
			survey.learn(repository, object, objectType)
		}
	}
	return Surveyed{Survey: survey}
}

func (s Survey) questions(needs []need) map[nip34.Repository][]nip34.ObjectID {
	questions := map[nip34.Repository][]nip34.ObjectID{}
	ask := func(repositories []nip34.Repository, want messages.Want) (asked bool) {
		for _, repository := range repositories {
			if !s.has(repository, want) {
				questions[repository], asked = append(questions[repository], want.Object), true
			}
		}
		return asked
	}
	for _, each := range needs {
		for _, want := range each.wants {
			if !ask(each.into, want) {
				continue
			}
			if _, vouched := s.holder(each.from, want); !vouched {
				ask(each.from, want)
			}
		}
	}
	return questions
}

func (s Survey) learn(repository nip34.Repository, object nip34.ObjectID, objectType nip34.ObjectType) {
	if s.Objects[repository] == nil {
		s.Objects[repository] = map[nip34.ObjectID]nip34.ObjectType{}
	}
	if s.Objects[repository][object] == "" {
		s.Objects[repository][object] = objectType
	}
}

// requiredType is "" for a tag, which may point at anything.
func requiredType(name nip34.RefName) nip34.ObjectType {
	if name.Stated() && !name.Branch() {
		return ""
	}
	return nip34.Commit
}

func (s Survey) has(repository nip34.Repository, want messages.Want) bool {
	found, present := s.Objects[repository][want.Object]
	required := requiredType(want.Ref)
	return present && (required == "" || found == required)
}

// holder returns the first of the repositories that has the object.
func (s Survey) holder(repositories []nip34.Repository, want messages.Want) (nip34.Repository, bool) {
	for _, repository := range repositories {
		if s.has(repository, want) {
			return repository, true
		}
	}
	return nip34.Repository{}, false
}

// missing lists the wants that none of the repositories has.
func (s Survey) missing(repositories []nip34.Repository, wants []messages.Want) (missing []messages.Want) {
	for _, want := range wants {
		if _, found := s.holder(repositories, want); !found {
			missing = append(missing, want)
		}
	}
	return missing
}

// misfit finds an object that is here but can never be what its ref needs.
func (s Survey) misfit(repositories []nip34.Repository, wants []messages.Want) (messages.Want, nip34.ObjectType) {
	for _, want := range wants {
		for _, repository := range repositories {
			if found := s.Objects[repository][want.Object]; found != "" && !s.has(repository, want) {
				return want, found
			}
		}
	}
	return messages.Want{}, ""
}
