package compat

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// A fixture is a folder of two files. The archive has data/, a stopped node's directory, and backup/, its backup.
const (
	fixtures     = "testdata/fixtures"
	archiveFile  = "node.tar.gz"
	contentsFile = "contents.json"
)

// contents is what a fixture's writer put in it.
type contents struct {
	// Flags are for serve.
	Flags []string `json:"flags"`
	// Facts are looked for in order.
	Facts []fact `json:"facts"`
}

type fact struct {
	About   string   `json:"about"`
	Probe   string   `json:"probe"`
	Subject string   `json:"subject,omitempty"`
	Answer  []string `json:"answer"`
}

func TestEveryFixtureOpensWhole(t *testing.T) {
	t.Parallel()
	folders, err := os.ReadDir(fixtures)
	if err != nil || len(folders) == 0 {
		t.Fatalf("there are no fixtures: %v", err)
	}
	for _, folder := range folders {
		for _, from := range []string{"data", "backup"} {
			t.Run(folder.Name()+"/"+from, func(t *testing.T) {
				node, path := newNode(t), filepath.Join(fixtures, folder.Name())
				var want contents
				text, err := os.ReadFile(filepath.Join(path, contentsFile))
				node.check(err)
				node.check(json.Unmarshal(text, &want))

				node.unpack(filepath.Join(path, archiveFile), from)
				if from == "backup" {
					node.graspd("restore", from)
				}
				node.start(want.Flags...)
				node.graspd("check")
				for _, fact := range want.Facts {
					if got := probes[fact.Probe](node, fact.Subject); !slices.Equal(got, fact.Answer) {
						t.Errorf("%s:\n got %q\nwant %q", fact.About, got, fact.Answer)
					}
				}
				node.graspd(append([]string{"check"}, want.Flags...)...)
			})
		}
	}
}

func (node *node) unpack(archive, folder string) {
	node.Helper()
	archive, err := filepath.Abs(archive)
	node.check(err)
	node.run("tar", "--no-same-owner", "-xzf", archive, folder)
}
