package e2e

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/boot/config"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// behindProxy lets a test label its requests, which all come from loopback, with other addresses.
func behindProxy(settings *config.Config) {
	settings.TrustedProxyCIDRs = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
}

func exempting(network string) func(*config.Config) {
	return func(settings *config.Config) {
		settings.UnlimitedCIDRs = []netip.Prefix{netip.MustParsePrefix(network)}
	}
}

func forwardedFor(address string) string { return "http.extraHeader=X-Forwarded-For: " + address }

// stall sends the start of a git request, and no more.
func (project *project) stall(from, service, start string) {
	connection, err := net.Dial("tcp", project.node.site.Host)
	project.node.check(err)
	project.node.t.Cleanup(func() { _ = connection.Close() })
	_, err = fmt.Fprintf(connection, "POST %s/%s HTTP/1.1\r\nHost: %s\r\nX-Forwarded-For: %s\r\nContent-Length: 100000\r\n\r\n%s",
		project.repository.Path(), service, project.node.site.Host, from, start)
	project.node.check(err)
}

func TestOneAddressCannotTakeEveryIntake(t *testing.T) {
	node := startNode(t, behindProxy)
	project := node.host("project")
	for i := range limits.GitRequests {
		command := strings.Repeat("0", 40) + " " + strings.Repeat("a", 40) + " " + string(nip34.PullRequestRef(wire.ID{1, byte(i)}))
		project.stall(fmt.Sprintf("2001:db8::%x", i+1), "git-receive-pack", fmt.Sprintf("%04x%s0000PACK", len(command)+4, command))
	}
	quarantines := func() int {
		found, err := os.ReadDir(filepath.Join(node.settings.GitDir(), "tmp"))
		node.check(err)
		return len(found)
	}
	node.eventually("the slow pushes begin", func() bool { return quarantines() >= limits.GitRequestsPerAddress })
	project.Commit()
	node.expectServed(project.pushState())
	if got := quarantines(); got != limits.GitRequestsPerAddress {
		t.Errorf("one /64 has %d intakes", got)
	}
}

func TestCloneNamesTheLimitOnOpenRequests(t *testing.T) {
	node := startNode(t, behindProxy, exempting("192.0.2.2/32"))
	project := node.host("project")
	clone := func(from string) error {
		_, err := project.Try("-c", forwardedFor(from), "clone", project.url, t.TempDir())
		return err
	}
	// Some to spare, since the clone itself may take the place of one.
	for range limits.OpenGitRequestsPerAddress + 1 {
		project.stall("192.0.2.2", "git-upload-pack", "00")
		project.stall("192.0.2.1", "git-upload-pack", "00")
	}
	node.eventually("a refusal", func() bool {
		project.stall("192.0.2.1", "git-upload-pack", "00")
		err := clone("192.0.2.1")
		return err != nil && strings.Contains(err.Error(), "at most 256 git requests open")
	})
	node.check(clone("192.0.2.2"))
	node.check(clone("192.0.2.3"))
}
