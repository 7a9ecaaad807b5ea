package replay

import (
	"maps"
	"slices"

	"graspd/actors/repo"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
	"graspd/sim/recording"
)

// A recording does not have the commit graph, only the moments at which objects
// were found that nobody had named. In the recorded order they are put in place
// at those moments. In any other they must come with what brought them.

// types is a graph without links.
func (s *script) types() gitmodel.Graph {
	graph := gitmodel.Graph{}
	for _, entry := range s.Entries {
		if entry.Objects == nil {
			continue
		}
		for object, objectType := range entry.Objects.Types {
			if objectType != "" {
				graph[object] = gitmodel.Object{Type: objectType}
			}
		}
	}
	return graph
}

func objectsOf(objects *recording.Objects) []nip34.ObjectID {
	return slices.Sorted(maps.Keys(objects.Types))
}

// linkObjects takes unnamed objects to be ancestors of the identifier's last
// push or fetch. With none, they were there all along. It returns the other cues.
func (r *run) linkObjects(cues []cue) (others []cue) {
	named, last := map[nip34.ObjectID]bool{}, map[nip34.Identifier][]nip34.ObjectID{}
	intakes := r.script.intakes
	for _, each := range intakes {
		for _, tip := range each.tips {
			named[tip] = true
		}
	}
	for _, each := range cues {
		if each.objects == nil {
			others = append(others, each)
			continue
		}
		for ; len(intakes) > 0 && !intakes[0].at.After(each.at); intakes = intakes[1:] {
			if len(intakes[0].tips) > 0 {
				last[intakes[0].into.Identifier] = intakes[0].tips
			}
		}
		unnamed := slices.DeleteFunc(objectsOf(each.objects), func(object nip34.ObjectID) bool { return named[object] })
		if tips := last[each.objects.In.Identifier]; len(tips) > 0 {
			tip := r.graph[tips[0]]
			tip.Links = append(tip.Links, unnamed...)
			r.graph[tips[0]] = tip
		} else if len(unnamed) > 0 {
			r.put(each.objects.In, unnamed)
		}
	}
	return others
}

// put gives a repository objects behind the node's back.
func (r *run) put(repository nip34.Repository, objects []nip34.ObjectID) {
	// Neither can fail: the repository is there, and the pack is whole.
	_ = r.world.Disk.Create(repository)
	_, _ = r.world.Disk.Intake(repository, gitmodel.Pack{Objects: r.graph.Reach(objects...)}, nil, false)
}

// unprune gives back what a step saw in other identifiers' repositories, and may
// now copy. Their steps prune too much without the graph, and a copy that the node
// could not make either is recorded as its fault.
func (r *run) unprune(identifier nip34.Identifier, survey repo.Survey) {
	for repository, types := range survey.Objects {
		if _, exists, _ := r.world.Disk.Refs(repository); exists && repository.Identifier != identifier {
			r.put(repository, slices.Collect(maps.Keys(types)))
		}
	}
}

// supplies lists, for each identifier, the objects that its events name and that reached the node at all.
func (s *script) supplies() map[nip34.Identifier][]nip34.ObjectID {
	var reached []nip34.ObjectID
	for _, baseline := range s.baselines {
		for _, shown := range baseline.Repositories {
			reached = append(reached, shown.Refs.Objects()...)
		}
	}
	for _, each := range s.intakes {
		reached = append(reached, each.tips...)
	}
	for _, each := range s.cues {
		if each.objects != nil {
			reached = append(reached, objectsOf(each.objects)...)
		}
	}
	had, supplies := wire.SetOf(reached...), map[nip34.Identifier][]nip34.ObjectID{}
	for _, event := range s.events {
		named := slices.DeleteFunc(namedBy(event), func(object nip34.ObjectID) bool { return !had.Allows(object) })
		for _, identifier := range nip34.Identifiers(event) {
			supplies[identifier] = append(supplies[identifier], named...)
		}
	}
	return supplies
}

func namedBy(event *wire.Event) []nip34.ObjectID {
	if state, err := nip34.ParseState(event); err == nil && event.Kind == wire.KindState {
		return state.Refs.Objects()
	}
	if request, err := nip34.ParsePullRequest(event); err == nil && event.Kind.PullRequest() {
		return []nip34.ObjectID{request.Commit}
	}
	return nil
}
