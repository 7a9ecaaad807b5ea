package e2e

import (
	"html"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/messages/nip34"
)

func TestHostileTextStaysText(t *testing.T) {
	const markup = `"><script>alert(1)</script>`
	root := t.TempDir()
	node := startNode(t, func(settings *config.Config) { settings.DataDir = filepath.Join(root, "data") })
	identifiers := []nip34.Identifier{
		"../../../escaped", "..", "a/b.git/info/refs", "--help", "$(true) `true`; 50% ?#", "my 🚀 repo:\x00\t",
		markup, "Case", "case", nip34.Identifier(strings.Repeat("long", 200)),
	}
	owner := node.newPerson()
	var projects []*project
	for _, identifier := range identifiers {
		project := node.projectOf(owner, identifier, node.newProject(identifier).WorkingCopy)
		project.announceAndPush(nostr.Tag{"description", markup})
		projects = append(projects, project)
	}

	urls := []string{node.site.URL()}
	for _, project := range projects {
		project.expectShown(project.Refs())
		urls = append(urls, project.url)
	}
	for _, url := range urls {
		status, page := node.get(url)
		if status != http.StatusOK || strings.Contains(page, "<script") || !strings.Contains(page, html.EscapeString(markup)) {
			t.Errorf("%s: got %d %s", url, status, page)
		}
	}
	for folder, want := range map[string]int{
		root: 1, filepath.Join(root, "data", "git", owner.secret.Public().Npub()): len(identifiers),
	} {
		if entries, err := os.ReadDir(folder); err != nil || len(entries) != want {
			t.Errorf("%s holds %v, want %d entries: %v", folder, entries, want, err)
		}
	}
}
