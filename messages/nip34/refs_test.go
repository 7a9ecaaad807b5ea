package nip34_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestRefNamesAreLegalExactlyWhenGitSaysSo(t *testing.T) {
	var names []string
	for c := byte(1); c < 0x82; c++ {
		names = append(names, "refs/heads/a"+string([]byte{c})+"b")
	}
	pieces := []string{"a", "a", "b", "/", "/", ".", ".lock", "@", "{", "-", "é", "HEAD"}
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		name := "refs/"
		for range random.IntN(6) {
			name += pieces[random.IntN(len(pieces))]
		}
		names = append(names, name)
	}
	for _, name := range names {
		gits := exec.CommandContext(t.Context(), "git", "check-ref-format", name).Run()
		if _, ran := errors.AsType[*exec.ExitError](gits); gits != nil && !ran {
			t.Fatal(gits)
		}
		_, ours := nip34.ParseRefName(name)
		equal(t, fmt.Sprintf("%q is legal", name), ours == nil, gits == nil)
	}
}

func TestRefNamesAreBoundedAndUnderRefs(t *testing.T) {
	for _, name := range []string{"HEAD", "heads/main", "refs/a\x00b", "refs/" + strings.Repeat("a", limits.RefNameBytes)} {
		_, err := nip34.ParseRefName(name)
		fails(t, err, "ref name")
	}
}

// refsOf reads refs such as "heads/main=A", and a default branch such as "HEAD=heads/main".
func refsOf(text string) nip34.Refs {
	refs := nip34.Refs{Tips: map[nip34.RefName]nip34.ObjectID{}}
	for field := range strings.FieldsSeq(text) {
		if name, target, _ := strings.Cut(field, "="); name == "HEAD" {
			refs.Head = nip34.RefName("refs/" + target)
		} else {
			refs.Tips[nip34.RefName("refs/"+name)] = nip34.ObjectID(target)
		}
	}
	return refs
}

func TestProjection(t *testing.T) {
	for name, test := range map[string]struct {
		base string
		// previews are each a state's refs, a semicolon, and the names that were pushed.
		previews []string
		want     string
	}{
		"nothing":                   {"", nil, "HEAD=heads/main"},
		"the signed HEAD":           {"HEAD=heads/x heads/x=A heads/main=B", nil, "HEAD=heads/x heads/x=A heads/main=B"},
		"an unborn HEAD":            {"HEAD=heads/x tags/v=A", nil, "HEAD=heads/x tags/v=A"},
		"HEAD falls back to master": {"HEAD=heads/x heads/a=A heads/master=B", nil, "HEAD=heads/master heads/a=A heads/master=B"},
		"or to the first branch":    {"heads/b=A heads/a=B", nil, "HEAD=heads/a heads/a=B heads/b=A"},
		"only branches and tags":    {"nostr/x=A notes/y=B", nil, "HEAD=heads/main"},
		"only what was pushed":      {"heads/a=A heads/b=A", []string{"HEAD=heads/a heads/a=B heads/c=B; heads/a"}, "HEAD=heads/a heads/a=B heads/b=A"},
		"a pushed deletion":         {"heads/a=A heads/b=A", []string{"heads/b=B; heads/a"}, "HEAD=heads/b heads/b=A"},
		"the newer preview":         {"", []string{"heads/a=A; heads/a", "heads/a=B; heads/a"}, "HEAD=heads/a heads/a=B"},
		"a preview keeps HEAD":      {"HEAD=heads/a heads/a=A", []string{"HEAD=heads/b heads/b=B; heads/b"}, "HEAD=heads/a heads/a=A heads/b=B"},
		"a folder over a ref":       {"heads/a=A heads/ab=A", []string{"heads/a/b/c=B; heads/a/b/c"}, "HEAD=heads/a/b/c heads/a/b/c=B heads/ab=A"},
		"a ref over a folder":       {"heads/a/b/c=A heads/ab=A", []string{"heads/a=B; heads/a"}, "HEAD=heads/a heads/a=B heads/ab=A"},
	} {
		var previews []nip34.Preview
		for _, text := range test.previews {
			signed, pushed, _ := strings.Cut(text, ";")
			previews = append(previews, nip34.Preview{State: &nip34.State{Refs: refsOf(signed)}, Names: refsOf(pushed).Names()})
		}
		base, id := refsOf(test.base), wire.ID{7}
		equal(t, name, nip34.Project(base, previews, map[wire.ID]nip34.ObjectID{id: "P"}, nil), refsOf(test.want+" nostr/"+id.String()+"=P"))
		equal(t, name+" leaves its base alone", base, refsOf(test.base))
	}
}
