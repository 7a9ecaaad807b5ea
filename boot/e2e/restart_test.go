package e2e

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"
	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func (project *project) folder() string {
	return filepath.Join(project.node.settings.DataDir, "git", project.repository.Path())
}

func TestRestartKeepsServedAndHeldEvents(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	before := project.Refs()
	issue := node.publish(project.issue(node.newPerson(), "still here?"), wire.Served)
	project.Commit()
	state := node.publish(project.state(), wire.Held)

	node.stop()
	_, err := node.relay.Next(node.ctx)
	if closed, _ := errors.AsType[wsutil.ClosedError](err); closed.Code != ws.StatusGoingAway {
		t.Fatalf("the websocket ended with %v", err)
	}
	node.start()

	node.expectServed(issue)
	node.expectUnserved(state)
	project.expectShown(before)
	project.push("main")
	node.expectServed(state)
	project.expectClone()
}

func TestStoppingCutsOffAStalledPushAndLosesNothing(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	before := project.Refs()
	command := fmt.Sprintf("%s %s refs/heads/main\x00report-status", before.Tips[before.Head], project.Commit())
	state := node.publish(project.state(), wire.Held)
	body := fmt.Sprintf("%04x%s0000%s", 4+len(command), command, project.Pack("main"))

	stream, err := net.Dial("tcp", node.site.Host)
	node.check(err)
	defer stream.Close()
	_, err = fmt.Fprintf(stream, "POST %s/git-receive-pack HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n%s",
		project.repository.Path(), len(body), body[:len(body)-30])
	node.check(err)
	if line, err := bufio.NewReader(stream).ReadString('\n'); !strings.Contains(line, "100 Continue") {
		t.Fatalf("the push is not being read: %q, %v", line, err)
	}
	node.stop()
	node.start()

	node.expectUnserved(state)
	project.expectShown(before)
	project.push("main")
	node.expectServed(state)
	project.expectClone()
}

func TestRestartResumesTheHunt(t *testing.T) {
	node, host := startNode(t, hunting), gittest.NewHost(t, "127.0.0.2")
	project := node.newProject("project")
	announcement := node.publish(project.announcement(nostr.Tag{"clone", host.URL("project")}), wire.Held)
	state := node.publish(project.state(), wire.Held)
	node.eventually("an attempt in vain", func() bool { return len(host.Attempts()) > 0 })

	node.stop()
	host.Store("project", project.WorkingCopy)
	node.start()

	node.awaitServed(announcement, state)
	project.expectClone()
}

func TestRefsChangedWhileStoppedAreRealigned(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	project.Commit()
	project.Tag("v1")
	project.pushState()

	node.stop()
	for _, damage := range [][]string{
		{"update-ref", "refs/heads/main", "main~1"},
		{"update-ref", "refs/heads/unsigned", "main"},
		{"update-ref", "-d", "refs/tags/v1"},
		{"symbolic-ref", "HEAD", "refs/heads/unsigned"},
	} {
		gittest.Git(t, project.folder(), damage...)
	}
	node.start()

	project.expectClone()
}

func TestRepositoryDeletedFromDiskCanBePushedAgain(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	node.check(os.RemoveAll(project.folder()))
	project.expectShown(nip34.Refs{})
	project.push("main")
	project.expectClone()
}
