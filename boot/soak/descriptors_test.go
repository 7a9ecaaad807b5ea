//go:build linux

package soak

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"graspd/boot/relayclient"
	"graspd/messages/wire"
)

// limitDescriptors leaves the node those that it has, but gives it no new one with this number or a higher.
func (node *node) limitDescriptors(limit int) (lift func()) {
	var before unix.Rlimit
	check(node.t, unix.Prlimit(node.id(), unix.RLIMIT_NOFILE, nil, &before))
	check(node.t, unix.Prlimit(node.id(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: uint64(limit), Max: before.Max}, nil))
	return func() { check(node.t, unix.Prlimit(node.id(), unix.RLIMIT_NOFILE, &before, nil)) }
}

func TestNoDescriptorsLeft(t *testing.T) {
	t.Parallel()
	node := newNode(t).start()
	project := node.busyProject()
	project.resume()

	check(t, node.call(func(ctx context.Context, relay *relayclient.Client) error {
		defer node.limitDescriptors(0)()
		waiting := must(net.Dial("tcp", node.site.Host))
		defer waiting.Close()
		node.awaitLog("Accept error")
		node.awaitLog("too many open files")

		// Those who are connected are served, unless that takes a file.
		issue := project.signIssue(300)
		project.events = append(project.events, issue.ID)
		if verdict, err := relay.Publish(ctx, issue); verdict != wire.Served {
			return errors.Join(err, refusal(verdict.String()))
		}
		verdict, err := relay.Publish(ctx, project.signState(project.commits[0]))
		expectRefusal(t, refusal(verdict.String()), wire.Unstored.Reason)
		return err
	}))
	project.expectWell()
}

// With one more descriptor each time, a push runs out at every point where it needs more than before.
func TestFewDescriptorsLeft(t *testing.T) {
	t.Parallel()
	node := newNode(t).start()
	project := node.busyProject()
	open := len(must(os.ReadDir(fmt.Sprintf("/proc/%d/fd", node.id()))))
	refusals := 0
	for spare := 2; project.shown < len(project.states); spare++ {
		lift := node.limitDescriptors(open + spare)
		err := project.post(project.pack(project.tip()))
		lift()
		if err != nil {
			expectRefusal(t, err, "")
			refusals++
		}
		if spare > 100 {
			t.Fatal(err)
		}
	}
	if refusals == 0 {
		t.Fatal("the limit refused no push")
	}
	node.awaitLog("too many open files")
	project.expectWell()
}
