package contract

import (
	"maps"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/sim/gitmodel"
)

type ids = []nip34.ObjectID

var absent = nip34.ObjectID(strings.Repeat("a", 40))

// project is a real history, and the same history as a graph:
//
//	c1 - c2 - c3 - merge      lone
//	  \   `tag     /
//	   side ------'
type project struct {
	work  *gittest.WorkingCopy
	graph gitmodel.Graph

	c1, c2, c3, side, merge, lone, tag, tree, blob nip34.ObjectID
}

func newProject(t *testing.T) *project {
	t.Helper()
	work := gittest.New(t)
	commit := func(name string) nip34.ObjectID { return work.CommitFile(name, []byte(name)) }
	p := &project{work: work, graph: gitmodel.Graph{}, c1: commit("c1")}
	work.Branch("side")
	p.side = commit("side")
	work.Switch("main")
	p.c2, p.tag, p.c3 = commit("c2"), work.Tag("v1"), commit("c3")
	work.Git("merge", "--quiet", "--no-edit", "side")
	p.merge, p.tree, p.blob = work.Resolve("HEAD"), work.Resolve(string(p.c1)+"^{tree}"), work.Resolve("HEAD:c1")
	work.Git("switch", "--quiet", "--orphan", "lone")
	p.lone = commit("lone")

	// No message or file here has an id in it, so each id in an object is a link.
	anyID := regexp.MustCompile(`[0-9a-f]{40}`)
	for line := range strings.Lines(work.Git("cat-file", "--batch-all-objects", "--batch-check")) {
		fields := strings.Fields(line)
		object := gitmodel.Object{Type: nip34.ObjectType(fields[1])}
		for _, link := range anyID.FindAllString(work.Git("cat-file", "-p", fields[0]), -1) {
			object.Links = append(object.Links, nip34.ObjectID(link))
		}
		p.graph[nip34.ObjectID(fields[0])] = object
	}
	return p
}

func (p *project) objects() ids { return slices.Sorted(maps.Keys(p.graph)) }

// reach is git's word on what the tips reach, in order.
func (p *project) reach(tips ...nip34.ObjectID) (reached ids) {
	if len(tips) == 0 {
		return nil
	}
	args := []string{"rev-list", "--objects", "--no-object-names"}
	for _, tip := range tips {
		args = append(args, string(tip))
	}
	for id := range strings.FieldsSeq(p.work.Git(args...)) {
		reached = append(reached, nip34.ObjectID(id))
	}
	return sorted(reached...)
}

func (p *project) whole(tips ...nip34.ObjectID) gitmodel.Pack {
	return gitmodel.Pack{Objects: p.reach(tips...)}
}

// since is a pack for a repository that has the base.
func (p *project) since(base, tip nip34.ObjectID) gitmodel.Pack {
	return gitmodel.Pack{Objects: without(p.reach(tip), p.reach(base)...)}
}

// pack has git write exactly these objects, whatever they lack.
func (p *project) pack(t *testing.T, contents gitmodel.Pack) []byte {
	t.Helper()
	var input strings.Builder
	for _, id := range contents.Objects {
		input.WriteString(string(id) + "\n")
	}
	command := exec.CommandContext(t.Context(), "git", "pack-objects", "--quiet", "--stdout")
	command.Dir, command.Env, command.Stdin = p.work.Dir, gittest.Environment(), strings.NewReader(input.String())
	pack, err := command.Output()
	must(t, err)
	if contents.Corrupt {
		pack[len(pack)/2] ^= 0xff
	}
	return pack
}

// contents lists the objects that a repository has, in order, and checks their types.
func (p *project) contents(t *testing.T, d disk, repository nip34.Repository) ids {
	t.Helper()
	types, err := d.Objects(repository, append(p.objects(), absent))
	must(t, err)
	for id, got := range types {
		if want := p.graph[id].Type; got != want {
			t.Errorf("%s is a %s, want %q", id, got, want)
		}
	}
	return slices.Sorted(maps.Keys(types))
}

func sorted(all ...nip34.ObjectID) ids { return slices.Compact(slices.Sorted(slices.Values(all))) }

func without(all ids, unwanted ...nip34.ObjectID) ids {
	return slices.DeleteFunc(slices.Clone(all), func(id nip34.ObjectID) bool { return slices.Contains(unwanted, id) })
}
