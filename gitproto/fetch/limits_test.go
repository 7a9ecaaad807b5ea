package fetch

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestTipsBeyondTheLimitCountOnlyIfWanted(t *testing.T) {
	all := absent(2 * limits.FetchTips)
	last := all[len(all)-1].Object
	offer := advertisement{listed: map[nip34.ObjectID]nip34.ObjectID{last: ""}}
	for _, each := range all {
		offer.addRef(nip34.RefName(nip34.BranchPrefix+each.Object), each.Object)
	}
	if len(offer.tips) != limits.FetchTips || offer.listed[last] != last {
		t.Errorf("%d tips, and the wanted one is %q", len(offer.tips), offer.listed[last])
	}
}

func TestAFetchNamesOnlySomeOfWhatItHas(t *testing.T) {
	f, host, work := newFixture(t), gittest.NewHost(t, "127.0.0.1"), gittest.Generate(t, limits.FetchHaves+50)
	tip := work.Resolve("main")
	f.expectFound(f.fetch(host.Store("project", work), onMain(tip)), tip)
	refs := nip34.Refs{Head: mainBranch, Tips: map[nip34.RefName]nip34.ObjectID{mainBranch: tip}}
	for i, id := range strings.Fields(work.Git("rev-list", "main")) {
		refs.Tips[nip34.RefName(fmt.Sprint("refs/tags/", i))] = nip34.ObjectID(id)
	}
	must(t, f.repositories.SetRefs(f.into, refs))
	store := destination{repositories: f.repositories, into: f.into}
	must(t, store.compare(&advertisement{}))
	if len(store.haves) != limits.FetchHaves || store.haves[0] != tip {
		t.Errorf("%d haves", len(store.haves))
	}
}

func TestASourcesHeadersAreBounded(t *testing.T) {
	f := newFixture(t)
	for size, want := range map[int]messages.FetchFailure{limits.FetchHeaderBytes - 1000: "", limits.FetchHeaderBytes + 1: messages.FetchUnreachable} {
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Padding", strings.Repeat("x", size))
			w.Header().Set("Content-Type", advertisementType)
			say(packet("# service=git-upload-pack\n"), "0000", "0000")(w, r)
		})
		if result := f.fetch(url, absent(1)...); result.Failure != want {
			t.Errorf("%d bytes: got %+v", size, result)
		}
	}
}
