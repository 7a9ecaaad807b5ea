package e2e

import (
	"net/http"
	"strings"
	"testing"

	"graspd/messages/policy"
)

func TestGoingPrivateHidesWhatWasServed(t *testing.T) {
	node := startNode(t)
	project := node.host("skunkworks")
	node.stop()
	node.settings.Policy = []policy.Entry{{Item: policy.InMode(policy.PrivateMode)}, {Item: policy.Member(project.repository.Owner)}}
	node.start()
	for _, url := range []string{project.url, project.url + "/info/refs?service=git-upload-pack", node.site.URL() + "/metrics", node.site.URL() + "/status"} {
		if status, body := node.get(url); status != http.StatusUnauthorized || body != "" {
			t.Errorf("%s: got %d %.200q", url, status, body)
		}
	}
	if status, body := node.get(node.site.URL()); status != http.StatusOK || strings.Contains(body, "skunkworks") {
		t.Errorf("the landing page: got %d %s", status, body)
	}
}

func TestTheLandingPageFollowsABanAndItsLifting(t *testing.T) {
	node := startNode(t)
	project := node.host("skunkworks")
	for _, banned := range []bool{true, false} {
		node.stop()
		want := http.StatusOK
		if node.settings.Policy = nil; banned {
			want, node.settings.Policy = http.StatusNotFound, []policy.Entry{{Item: policy.BannedKey(project.repository.Owner)}}
		}
		node.start()
		status, _ := node.get(project.url)
		if _, landing := node.get(node.site.URL()); status != want || strings.Contains(landing, "skunkworks") == banned {
			t.Errorf("banned: %v; its page is %d, and the landing page %s", banned, status, landing)
		}
	}
}
