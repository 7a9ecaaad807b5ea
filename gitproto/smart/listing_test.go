package smart

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// withoutGit leaves the server unable to start a process, once it knows the capabilities.
func withoutGit(t *testing.T) func(*Server, *http.Server) {
	return func(server *Server, _ *http.Server) {
		_, err := server.capabilities(t.Context())
		must(t, err)
		server.runner = nil
	}
}

func (node *node) take(pack []byte) {
	node.t.Helper()
	_, err := node.repositories.Intake(node.t.Context(), bare.Delivery{Into: repository, Pack: bytes.NewReader(pack), MaxBytes: limits.GiB})
	must(node.t, err)
}

// gitSays is the real upload-pack's advertisement, or its answer to a request.
func (node *node) gitSays(protocol, request string) string {
	node.t.Helper()
	runner, err := git.Find(node.t.Context())
	must(node.t, err)
	command := advertiseCommand()
	if request != "" {
		command = git.Command{Words: git.Words("upload-pack", "--stateless-rpc", "."), Stdin: strings.NewReader(request)}
	}
	command.Directory, err = node.repositories.Locate(repository)
	must(node.t, err)
	command.Environment = []string{"GIT_PROTOCOL=" + protocol}
	output, err := runner.Output(node.t.Context(), command)
	must(node.t, err)
	return output
}

func lsRefs(arguments ...string) string {
	request := packet("command=ls-refs\n") + packet("agent=git/2.50.0") + packet("object-format=sha1") + "0001"
	for _, argument := range arguments {
		request += packet(argument + "\n")
	}
	return request + "0000"
}

func (node *node) checkListsAsGitDoes(when string) {
	node.t.Helper()
	check := func(what, got, want string) {
		node.t.Helper()
		if got != want {
			node.t.Errorf("%s, %q:\n got %.2000q\nwant %.2000q", when, what, got, want)
		}
	}
	const service, advertisement = "001e# service=git-upload-pack\n0000", "/info/refs?service=git-upload-pack"
	got, want := node.ask(http.MethodGet, advertisement, "").body, node.gitSays("", "")
	if want == "0000" { // Older gits give no capabilities without a ref.
		_, capabilities, _ := strings.Cut(got, "\x00multi_ack ")
		want = packet(noObject+" capabilities^{}\x00multi_ack "+strings.TrimSuffix(capabilities, "0000")) + "0000"
	}
	check("version 0", got, service+want)
	check("version 2", node.ask(http.MethodGet, advertisement, "", "Git-Protocol", "version=2").body, node.gitSays("version=2", ""))
	for _, request := range []string{
		packet("command=ls-refs") + "0000",
		lsRefs("peel"),
		lsRefs("unborn"),
		lsRefs("symrefs", "ref-prefix H", "ref-prefix refs/nostr/"),
		lsRefs("peel", "symrefs", "unborn", "ref-prefix HEAD", "ref-prefix refs/tags/", "ref-prefix refs/heads/"),
		lsRefs("symrefs", "unborn", "ref-prefix refs/tags/v", "ref-prefix refs/tags/v1", "ref-prefix refs/heads/a", "ref-prefix refs/heads/a"),
		lsRefs("peel", "ref-prefix main", "ref-prefix refs/heads/*", "ref-prefix refs/heads/a/", "ref-prefix refs/f", "ref-prefix zzz", "ref-prefix HEADS"),
		lsRefs("ref-prefix refs/tags/", "ref-prefix "),
	} {
		check(request, node.ask(http.MethodPost, "/git-upload-pack", request, "Git-Protocol", "version=2").body, node.gitSays("version=2", request))
	}
}

func TestListingsAreGitsOwnWithoutGit(t *testing.T) {
	node, work := newNode(t, withoutGit(t)), gittest.Generate(t, 200)
	node.checkListsAsGitDoes("empty")

	node.take(work.Pack("main~150"))
	long := strings.Repeat("Tags this alike are stored as deltas. ", 40)
	for name, target := range map[string]string{"nested": "v1", "tree": "main^{tree}", "blob": "main:part-1/file-1.txt"} {
		work.Git("tag", "--message", long, name, target)
	}
	work.Git("tag", "--message", long, "twice-nested", "nested")
	work.Git("tag", "light", "main~7")
	work.Git("tag", "light-tree", "main~7^{tree}")
	refs := work.Refs()
	var tips []string
	for _, id := range refs.Objects() {
		tips = append(tips, string(id))
	}
	node.take(work.Pack(tips...))
	for _, name := range []nip34.RefName{
		"refs/heads/a-b", "refs/heads/a/b", "refs/heads/a0", "refs/heads/é", "refs/forks/1700000000/main", "refs/nostr/" + nip34.RefName(strings.Repeat("ab", 32)),
	} {
		refs.Tips[name] = work.Resolve("main~160")
	}
	many := maps.Clone(refs.Tips)
	for number := range 3000 {
		many[nip34.RefName(fmt.Sprintf("refs/tags/v1.%d", number))] = nip34.ObjectID(tips[number%len(tips)])
	}
	for when, refs := range map[string]nip34.Refs{
		"every kind of ref":   refs,
		"an unborn HEAD":      {Head: "refs/heads/unborn", Tips: refs.Tips},
		"HEAD at a tag":       {Head: "refs/tags/nested", Tips: refs.Tips},
		"many refs":           {Head: "refs/heads/a/b", Tips: many},
		"objects but no refs": {Head: "refs/heads/other"},
	} {
		must(t, node.repositories.SetRefs(repository, refs))
		node.checkListsAsGitDoes(when)
	}
}

func TestAnUpToDateFetchNeedsNoGit(t *testing.T) {
	node, work := newNode(t, withoutGit(t)), gittest.Generate(t, 100)
	work.Git("push", "--mirror", node.url)
	for _, version := range []string{"protocol.version=0", "protocol.version=2"} {
		work.Git("-c", version, "fetch", "--tags", node.url, "+refs/heads/*:refs/remotes/"+version+"/*")
		if work.Resolve(version+"/topic-1") != work.Resolve("topic-1") {
			t.Errorf("%s: the wrong commit was fetched", version)
		}
	}
}

func TestGitListsWhatAnotherToolHasChanged(t *testing.T) {
	node, work := newNode(t), gittest.Generate(t, 100)
	work.Git("push", node.url, "main")
	node.checkListsAsGitDoes("as pushed")
	folder, err := node.repositories.Locate(repository)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(folder, "HEAD"), []byte("ref: refs/heads/topic-1\n"), 0o600))
	node.checkListsAsGitDoes("with HEAD edited")
	work.Git("push", folder, "v1", "topic-1")
	node.checkListsAsGitDoes("with loose refs and objects")
}

func TestAnUnusualListingIsLeftToGit(t *testing.T) {
	for _, request := range []string{
		lsRefs("unheard-of"), lsRefs("peel")[:70], strings.TrimSuffix(lsRefs("peel"), "0000"), strings.Replace(lsRefs(), "sha1", "sha2", 1),
		packet("command=ls-refs") + lsRefs(), packet("server-option=x") + lsRefs(), packet("command=fetch") + "0000", "00010000", "0004", "",
	} {
		if _, understood := parseRefQuery([]byte(request)); understood {
			t.Errorf("%q was understood", request)
		}
	}
	got := newNode(t).ask(http.MethodPost, "/git-upload-pack", lsRefs("unheard-of"), "Git-Protocol", "version=2")
	if got.status != http.StatusBadRequest || !strings.Contains(got.body, "unheard-of") {
		t.Errorf("got %v", got)
	}
}
