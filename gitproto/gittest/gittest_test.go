package gittest_test

import (
	"strings"
	"testing"

	"graspd/gitproto/gittest"
)

func TestGeneratedHistorySurvivesAHost(t *testing.T) {
	work := gittest.Generate(t, 500)
	work.Commit()
	work.Tag("last")
	if objects := strings.Count(work.Git("rev-list", "--objects", "--all"), "\n"); objects < 2000 {
		t.Errorf("only %d objects", objects)
	}
	if refs := work.Refs(); len(refs.Tips) != 12 || work.Git("cat-file", "-t", "v5") != "tag" {
		t.Errorf("want main, five topics and six annotated tags, got %v", refs)
	}
	host := gittest.NewHost(t, "127.0.0.1")
	url := host.Store("project", work)
	if served := gittest.LsRemote(t, url); !served.Equal(work.Refs()) {
		t.Errorf("served %v, want %v", served, work.Refs())
	}
	host.ForceV0()
	gittest.Clone(t, url).Fsck()
	if attempts := len(host.Attempts()); attempts != 2 {
		t.Errorf("recorded %d attempts, want 2", attempts)
	}
}
