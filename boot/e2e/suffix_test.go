package e2e

import (
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/wire"
)

func TestGitNeedsNoSuffix(t *testing.T) {
	node := startNode(t)
	project := node.host("my tool")
	short := strings.TrimSuffix(project.url, ".git")
	tip := project.Commit()
	node.publish(project.state(), wire.Held)
	project.Git("push", short, "main")
	for version, url := range map[string]string{"protocol.version=0": short, "protocol.version=2": short + "/"} {
		if got := gittest.Clone(t, url, "-c", version).Resolve("HEAD"); got != tip {
			t.Errorf("%s has %s, not %s", url, got, tip)
		}
	}
}
