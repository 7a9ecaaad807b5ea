package contract

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
)

// walk takes the same random steps on both disks.
type walk struct {
	*testing.T
	*project
	random      *rand.Rand
	real, model disk
	seen        map[string]bool
}

func TestRandomOperationsAgree(t *testing.T) {
	t.Parallel()
	const seeds, steps = 2, 150
	p, seen := newProject(t), map[string]bool{}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := walk{t, p, rand.New(rand.NewPCG(seed, 0)), newRealDisk(t, p), modelDisk{gitmodel.NewDisk(p.graph)}, seen}
			for range steps {
				w.compare(w.step())
			}
			for _, repository := range repositories {
				w.compare(repository)
			}
		})
	}
	for _, reached := range []string{
		"intake succeeded", "intake no repository", "intake bad pack", "intake lacks a wanted object",
		"copy succeeded", "copy failed", "copy no repository", "refs succeeded", "some refs succeeded", "prune succeeded", "remove succeeded",
	} {
		if !seen[reached] {
			t.Errorf("no step was a case of %q", reached)
		}
	}
}

var repositories = []nip34.Repository{first, second, third}

// step returns the repository that it may have changed.
func (w walk) step() nip34.Repository {
	at := w.random.IntN(len(repositories))
	repository := repositories[at]
	switch draw := w.random.IntN(23); {
	case draw < 3:
		w.both("create", at, func(d disk) (string, error) { return "", d.Create(repository) })
	case draw < 4:
		w.both("remove", at, func(d disk) (string, error) { return "", d.Remove(repository) })
	case draw < 11:
		w.intake(at)
	case draw < 15:
		w.copy(w.random.IntN(len(repositories)), at)
	case draw < 17:
		refs := nip34.Refs{Head: nip34.RefName(fmt.Sprint(nip34.BranchPrefix, w.random.IntN(2))), Tips: tips{}}
		for i, id := range w.some(w.contents(w.T, w.model, repository)) {
			refs.Tips[nip34.RefName(fmt.Sprint(nip34.TagPrefix, i))] = id
		}
		w.both("refs", at, func(d disk) (string, error) { return "", d.SetRefs(repository, refs) })
	case draw < 20:
		w.refsAmong(at)
	default:
		keep := w.some(w.objects())
		w.both("prune", at, func(d disk) (string, error) {
			done, err := d.Prune(repository, keep)
			return fmt.Sprint(done), err
		})
	}
	return repository
}

// refsAmong reads the refs of a few pull requests, and then sets or deletes each.
func (w walk) refsAmong(at int) {
	repository := repositories[at]
	present := w.some(w.contents(w.T, w.model, repository))
	pulls := []wire.ID{{byte(w.random.IntN(4))}, {byte(w.random.IntN(4))}}
	part := nip34.Refs{Head: nip34.DefaultHead, Tips: tips{}}
	for i, id := range present {
		part.Tips[nip34.PullRequestRef(pulls[i])] = id
	}
	w.both("some refs", at, func(d disk) (string, error) {
		before, exists, err := d.RefsAmong(repository, pulls)
		must(w.T, err)
		return fmt.Sprint(before, exists), d.SetRefsAmong(repository, part, pulls)
	})
}

func (w walk) intake(at int) {
	sent := w.some(ids{w.c1, w.c2, w.c3, w.side, w.merge, w.lone, w.tag, w.tree})
	pack := gitmodel.Pack{Objects: w.graph.Reach(sent...)}
	switch w.random.IntN(6) {
	case 0:
		pack.Corrupt = true
	case 1:
		pack.Objects = without(pack.Objects, w.some(pack.Objects)...)
	case 2:
		pack.Objects = without(pack.Objects, w.graph.Reach(w.some(pack.Objects)...)...)
	}
	wanted, partial := append(w.some(sent), w.some(append(w.objects(), absent))...), w.random.IntN(2) == 0
	w.both("intake", at, func(d disk) (string, error) {
		found, err := d.intake(repositories[at], pack, wanted, partial)
		return fmt.Sprintf("%.7s", found), err
	})
}

func (w walk) copy(from, to int) {
	source, target := repositories[from], repositories[to]
	available := w.contents(w.T, w.model, source)
	wanted := w.some(available)
	if w.random.IntN(3) == 0 {
		wanted = append(wanted, w.some(w.objects())...)
	}
	if w.both("copy", to, func(d disk) (string, error) { return "", d.Copy(source, target, wanted) }) != succeeded {
		return
	}
	// The real one may bring more of the source. The model's intake checks that this is complete, and catches up.
	extra := without(w.contents(w.T, w.real, target), w.contents(w.T, w.model, target)...)
	if foreign := without(extra, available...); len(foreign) > 0 {
		w.Fatalf("the copy brought %.7s, which the source does not have", foreign)
	}
	_, err := w.model.intake(target, gitmodel.Pack{Objects: extra}, nil, false)
	must(w.T, err)
}

func (w walk) both(name string, at int, operation func(disk) (answer string, err error)) outcome {
	realAnswer, realErr := operation(w.real)
	modelAnswer, modelErr := operation(w.model)
	got := outcomeOf(realErr)
	w.Logf("%s on repository %d: %s %s", name, at, got, realAnswer)
	if got != outcomeOf(modelErr) || realAnswer != modelAnswer {
		w.Fatalf("the real disk gave %q, %v, and the model %q, %v", realAnswer, realErr, modelAnswer, modelErr)
	}
	w.seen[name+" "+string(got)] = true
	return got
}

func (w walk) compare(repository nip34.Repository) {
	realRefs, realExists, err := w.real.Refs(repository)
	must(w.T, err)
	modelRefs, modelExists, err := w.model.Refs(repository)
	must(w.T, err)
	if realExists != modelExists || !realRefs.Equal(modelRefs) {
		w.Fatalf("the real disk shows %v (%t), and the model %v (%t)", realRefs, realExists, modelRefs, modelExists)
	}
	if onDisk, inModel := w.contents(w.T, w.real, repository), w.contents(w.T, w.model, repository); !slices.Equal(onDisk, inModel) {
		w.Fatalf("the real disk has %.7s, and the model %.7s", onDisk, inModel)
	}
}

// some picks up to two, perhaps the same one twice.
func (w walk) some(all ids) (picked ids) {
	for range min(w.random.IntN(4), 2, len(all)) {
		picked = append(picked, all[w.random.IntN(len(all))])
	}
	return picked
}
