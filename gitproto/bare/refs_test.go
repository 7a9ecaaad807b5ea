package bare

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func pullID(number int) wire.ID { return sha256.Sum256(fmt.Append(nil, number)) }

func withPulls(refs nip34.Refs, count int, tip nip34.ObjectID) nip34.Refs {
	for number := range count {
		refs.Tips[nip34.PullRequestRef(pullID(number))] = tip
	}
	return refs
}

// otherNames sort on either side of the pull requests' refs. One has a line as wide as theirs.
var otherNames = []nip34.RefName{
	"refs/forks/a", "refs/heads/main", "refs/heads/refs/nostr/x", "refs/nostr-a", "refs/nostr0", "refs/tags/v1",
	nip34.RefName("refs/tags/" + strings.Repeat("a", 65)), "refs/tags/x/" + nip34.PullRequestRef(pullID(0)),
}

// randomPart returns some refs, and some of the first few pull requests, with repeats.
func randomPart(random *rand.Rand, among int) (part nip34.Refs, pulls []wire.ID) {
	tip := func() nip34.ObjectID { return nip34.ObjectID(fmt.Sprintf("%040x", 1+random.Uint32())) }
	part = nip34.Refs{Head: nip34.RefName(fmt.Sprint(nip34.BranchPrefix, random.IntN(2))), Tips: map[nip34.RefName]nip34.ObjectID{}}
	for range random.IntN(len(otherNames)) {
		part.Tips[otherNames[random.IntN(len(otherNames))]] = tip()
	}
	for range random.IntN(6) {
		id := pullID(random.IntN(among))
		if random.IntN(8) > 0 {
			pulls = append(pulls, id)
		}
		if random.IntN(2) == 0 {
			part.Tips[nip34.PullRequestRef(id)] = tip()
		}
	}
	return part, pulls
}

func TestSearchingAndSplicingAgreeWithParsingEveryRef(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	must(t, writeEmptyRepository(folder))
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		count := 40 + random.IntN(20)
		shown, _ := randomPart(random, count)
		shown = withPulls(shown, count, absent)
		shown.Head = nip34.DefaultHead
		text, err := encodePackedRefs(shown)
		must(t, err)
		must(t, os.WriteFile(packedRefsFile(folder), text, fileMode))
		part, pulls := randomPart(random, 2*count)

		found, err := searchRefs(folder, pulls)
		if err != nil || !found.Equal(shown.Among(pulls)) {
			t.Fatalf("seed %d: found %v (%v), want %v", seed, found, err, shown.Among(pulls))
		}
		draft := filepath.Join(folder, "draft")
		must(t, spliceRefs(folder, part, pulls, draft))
		got, err := os.ReadFile(draft)
		must(t, err)
		want, err := encodePackedRefs(shown.ReplaceAmong(part, pulls))
		if err != nil || !bytes.Equal(got, want) {
			t.Fatalf("seed %d: spliced\n%s\nwant (%v)\n%s", seed, got, err, want)
		}
	}
}

func TestPartsOfTheRefsAreRightWhateverWroteThem(t *testing.T) {
	t.Parallel()
	work := gittest.Generate(t, 2)
	old, tip, tag := work.Resolve("main~1"), work.Resolve("main"), work.Tag("v1")
	pack := work.Pack("v1")
	for name, commands := range map[string][][]string{
		"the node":         nil,
		"a loose ref":      {{"update-ref", string(nip34.PullRequestRef(pullID(1))), string(tip)}},
		"git pack-refs":    {{"pack-refs", "--all"}},
		"a ref of no pull": {{"update-ref", "refs/nostr/8", string(tip)}},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.deliver(pack)
			want := withPulls(mainAt(old), 50, old)
			want.Tips["refs/tags/v1"] = tag
			must(t, f.SetRefs(first, want))
			for _, arguments := range commands {
				gittest.Git(t, f.folder(first), arguments...)
			}
			want = gittest.LsRemote(t, f.folder(first))
			// The first round leaves a file with the node's header, which the second reads.
			for round := range 2 {
				pulls := []wire.ID{pullID(round + 2), pullID(100 + round)}
				part, _, err := f.RefsAmong(first, pulls)
				if err != nil || !part.Equal(want.Among(pulls)) {
					t.Fatalf("read %v (%v), want %v", part, err, want.Among(pulls))
				}
				part.Tips[nip34.DefaultHead] = tip
				part.Tips[nip34.PullRequestRef(pulls[1])] = tip
				delete(part.Tips, nip34.PullRequestRef(pulls[0]))
				must(t, f.SetRefsAmong(first, part, pulls))
				want = want.ReplaceAmong(part, pulls)
				if got := gittest.LsRemote(t, f.folder(first)); !got.Equal(want) {
					t.Fatalf("git reads %v, want %v", got, want)
				}
				sorted, err := f.SortedRefs(first)
				inOrder := slices.EqualFunc(sorted, want.Names(), func(ref Ref, name nip34.RefName) bool { return ref == Ref{Name: name, Tip: want.Tips[name]} })
				if err != nil || !inOrder {
					t.Fatalf("listed %v (%v), want %v", sorted, err, want)
				}
			}
		})
	}
}

func TestATornFileIsNeverSpliced(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	must(t, f.SetRefs(first, withPulls(mainAt(absent), 50, absent)))
	path := packedRefsFile(f.folder(first))
	must(t, os.Truncate(path, fileBytes(path)-100))
	if err := f.SetRefsAmong(first, mainAt(absent), nil); err == nil || !strings.Contains(err.Error(), "malformed line") {
		t.Errorf("got %v", err)
	}
}

func TestAStateAllocatesNothingForEachPullRequest(t *testing.T) {
	f := newFixture(t)
	allocations := func(pulls int) float64 {
		must(t, f.SetRefs(first, withPulls(mainAt(absent), pulls, absent)))
		return testing.AllocsPerRun(3, func() {
			part, _, err := f.RefsAmong(first, nil)
			must(t, err)
			must(t, f.SetRefsAmong(first, part, nil))
		})
	}
	if one, many := allocations(1), allocations(10_000); many > 2*one {
		t.Errorf("%v allocations with one pull request, and %v with 10,000", one, many)
	}
}

func TestATransferBuildsOnPullRequestsOnlyWhileTheyAreFew(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for pulls, want := range map[int]int{limits.BasePullRequests: limits.BasePullRequests + 1, limits.BasePullRequests + 1: 1} {
		must(t, f.SetRefs(first, withPulls(mainAt(absent), pulls, absent)))
		refs, _, err := f.BaseRefs(first)
		if err != nil || len(refs.Tips) != want || refs.Tips[refs.Head] != absent {
			t.Errorf("with %d pull requests: %d refs (%v), want %d", pulls, len(refs.Tips), err, want)
		}
	}
}
