package e2e

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/boot/admin"
)

func TestACachedCloneGetsRoundNoRule(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	expectCached := func(want int) {
		t.Helper()
		if found, _ := os.ReadDir(filepath.Join(node.settings.GitDir(), "cache")); len(found) != want {
			t.Fatalf("%d packs are cached, want %d", len(found), want)
		}
	}
	want := "0032want " + string(project.Resolve("HEAD")) + "\n00000009done\n"
	fetch := func(wantStatus int) {
		t.Helper()
		request, err := http.NewRequestWithContext(node.ctx, http.MethodPost, project.url+"/git-upload-pack", strings.NewReader(want))
		node.check(err)
		request.Close = true // the node will restart
		response, err := http.DefaultClient.Do(request)
		node.check(err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if node.check(err); response.StatusCode != wantStatus || bytes.Contains(body, []byte("PACK")) != (wantStatus == http.StatusOK) {
			t.Fatalf("got %d %.80q", response.StatusCode, body)
		}
	}
	fetch(http.StatusOK)
	fetch(http.StatusOK)
	expectCached(1)

	node.stop()
	expectCached(1)
	node.start()
	expectCached(0)

	fetch(http.StatusOK)
	expectCached(1)
	node.operate(admin.Ban, project.repository.Owner.Npub())
	fetch(http.StatusNotFound)
	node.operate(admin.Unban, project.repository.Owner.Npub())
	node.eventually("its return", func() bool {
		status, _ := node.get(project.url + "/info/refs?service=git-upload-pack")
		return status == http.StatusOK
	})
	fetch(http.StatusOK)
	node.purgeNamed(project.url)
	expectCached(0)
	fetch(http.StatusNotFound)
}
