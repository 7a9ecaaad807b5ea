package e2e

import (
	"bytes"
	"crypto/rand"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func rationed(item policy.Item, amount int64) func(*config.Config) {
	return func(settings *config.Config) {
		settings.Policy = append(settings.Policy, policy.Entry{Item: item, Amount: amount})
	}
}

// grow commits bytes that do not compress.
func (project *project) grow(size int) nip34.ObjectID {
	content := make([]byte, size)
	_, _ = rand.Read(content)
	return project.CommitFile(rand.Text(), content)
}

// propose makes a commit beside main, and a stranger's pull request for it that is yet to be published.
func (project *project) propose(size int, tags ...nostr.Tag) (pull *wire.Event, refspec string) {
	project.Git("switch", "--quiet", "--detach")
	commit := project.grow(size)
	project.Switch("main")
	pull = project.node.newPerson().sign(wire.KindPullRequest, "", append(tags, project.tag(), nostr.Tag{"c", string(commit)})...)
	return pull, string(commit) + ":" + string(nip34.PullRequestRef(pull.ID))
}

func TestOwnerQuotaSpansRepositoriesAndRestarts(t *testing.T) {
	node := startNode(t, rationed(policy.OwnerBytes.Item(), 400*limits.KiB))
	first := node.host("first")
	first.grow(300 * limits.KiB)
	first.pushState()

	second := node.projectOf(first.owner, "second", gittest.New(t))
	second.grow(200 * limits.KiB)
	node.publish(second.announcement(), wire.Held)
	node.publish(second.state(), wire.Held)
	second.expectRefusal("main", "owner's quota of 400 KiB (owner-bytes)")
	node.stop()
	node.start()
	second.expectRefusal("main", "owner-bytes")
	node.projectOf(node.newPerson(), "second", second.WorkingCopy).announceAndPush()

	// This one is cut off long before git has sent it all.
	first.grow(4 * limits.MiB)
	node.publish(first.state(), wire.Held)
	first.expectRefusal("main", "owner-bytes")

	node.stop()
	rationed(policy.OwnerBytes.ItemFor(first.repository.Owner), limits.MiB)(&node.settings)
	node.start()
	second.push("main")
	second.expectClone()
}

func TestNodeQuotaSpansOwners(t *testing.T) {
	node := startNode(t, rationed(policy.NodeBytes.Item(), 400*limits.KiB))
	first, second := node.host("first"), node.host("second")
	first.grow(300 * limits.KiB)
	first.pushState()
	second.grow(200 * limits.KiB)
	node.publish(second.state(), wire.Held)
	second.expectRefusal("main", "node-bytes")
}

func TestStrangersLeaveTheOwnerRoom(t *testing.T) {
	node := startNode(t, rationed(policy.OwnerBytes.Item(), 400*limits.KiB), func(settings *config.Config) { settings.Node.HostPullRequests = true })
	project := node.host("project")
	pull, refspec := project.propose(280 * limits.KiB)
	node.publish(pull, wire.Held)
	project.push(refspec)

	pull, refspec = project.propose(50 * limits.KiB)
	project.expectRefusal(refspec, "last quarter")
	home := *project
	home.url = node.site.CloneURL(nip34.Repository{Owner: project.repository.Owner, Identifier: "other", PullRequests: true})
	home.expectRefusal(refspec, "last quarter")
	node.publish(pull, wire.Held)
	project.expectRefusal(refspec, "last quarter")

	project.grow(90 * limits.KiB)
	node.expectServed(project.pushState())
}

func TestPullRequestIsNotCopiedOverAQuota(t *testing.T) {
	node := startNode(t)
	large, small, roomy := node.host("large"), node.host("small"), node.host("third")
	node.stop()
	rationed(policy.OwnerBytes.ItemFor(small.repository.Owner), 100*limits.KiB)(&node.settings)
	node.start()
	pull, refspec := large.propose(200*limits.KiB, small.tag(), roomy.tag())
	node.publish(pull, wire.Held)
	large.push(refspec)
	node.expectServed(pull)
	ref := nip34.PullRequestRef(pull.ID)
	node.eventually("the copy that fits", func() bool { return roomy.shown().Tips[ref] != "" })

	// The repository goes on working, without the ref.
	small.grow(80 * limits.KiB)
	node.expectServed(small.pushState())
	small.expectClone()
}

func TestStateIsCopiedWhateverTheQuota(t *testing.T) {
	node := startNode(t)
	invited := node.newPerson()
	maintainer := node.host("project", nostr.Tag{"maintainers", invited.secret.Public().String()})
	follower := node.projectOf(invited, "project", maintainer.WorkingCopy)
	node.stop()
	rationed(policy.OwnerBytes.ItemFor(follower.repository.Owner), 1)(&node.settings)
	node.start()
	node.publish(follower.announcement(nostr.Tag{"maintainers", maintainer.repository.Owner.String()}), wire.Served)
	follower.expectClone() // by links
	maintainer.grow(50 * limits.KiB)
	maintainer.pushState()
	follower.expectClone() // by a pack
}

func TestHuntKeepsToTheQuota(t *testing.T) {
	node, host := startNode(t, hunting, rationed(policy.OwnerBytes.Item(), 100*limits.KiB)), gittest.NewHost(t, "127.0.0.2")
	project := node.newProject("project")
	project.grow(200 * limits.KiB)
	source := host.Store("project", project.WorkingCopy)
	var attempts atomic.Int64
	host.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodGet {
			attempts.Add(1)
		}
		return false
	})
	node.publish(project.announcement(nostr.Tag{"clone", source}), wire.Held)
	state := node.publish(project.state(), wire.Held)
	node.eventually("a second attempt", func() bool { return attempts.Load() > 1 })
	node.expectUnserved(state)

	node.stop()
	rationed(policy.OwnerBytes.ItemFor(project.repository.Owner), 230*limits.KiB)(&node.settings)
	node.start()
	node.awaitServed(state)
}

func TestObjectQuotaSeesThroughCompressionAndDeltas(t *testing.T) {
	node := startNode(t, rationed(policy.ObjectBytes.Item(), 64*limits.KiB))
	project := node.host("project")
	content := make([]byte, 64*limits.KiB)
	_, _ = rand.Read(content)
	project.CommitFile("file", content)
	project.pushState()
	for _, larger := range [][]byte{slices.Concat(content, []byte{'x'}), bytes.Repeat([]byte{0}, 17*limits.MiB)} {
		project.CommitFile("file", larger)
		node.publish(project.state(), wire.Held)
		project.expectRefusal("main", string(project.Resolve("main:file"))+" is over this node's limit of 65536 bytes for one object (object-bytes)")
		project.Git("reset", "--hard", "HEAD~1")
	}
}

func TestObjectFromBeforeItsQuotaCanBeShrunk(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	content := make([]byte, 70*limits.KiB)
	_, _ = rand.Read(content)
	project.CommitFile("file", content)
	project.pushState()
	node.stop()
	rationed(policy.ObjectBytes.Item(), 64*limits.KiB)(&node.settings)
	node.start()
	project.CommitFile("file", content[:60*limits.KiB])
	node.expectServed(project.pushState())
}

func TestUploadQuotasAreGivenBackWhenClaimed(t *testing.T) {
	for _, quota := range []policy.Quota{policy.AddressUploadBytes, policy.NodeUploadBytes} {
		t.Run(string(quota), func(t *testing.T) {
			node := startNode(t, rationed(quota.Item(), 150*limits.KiB), behindProxy, exempting("127.0.0.0/8"))
			first, second := node.host("first"), node.host("second")
			pull, refspec := first.propose(100 * limits.KiB)
			first.push(refspec)
			if quota == policy.NodeUploadBytes {
				node.stop()
				node.start()
			}
			_, refspec = second.propose(100 * limits.KiB)
			second.expectRefusal(refspec, string(quota))
			_, another := second.propose(100 * limits.KiB)
			if _, err := second.Try("-c", forwardedFor("192.0.2.1"), "push", second.url, another); (err == nil) != (quota == policy.AddressUploadBytes) {
				t.Fatalf("from another address: %v", err)
			}
			node.publish(pull, wire.Served)
			second.push(refspec)
		})
	}
}

func TestUploadQuotaIsGivenBackOnExpiry(t *testing.T) {
	node := startNode(t, rationed(policy.AddressUploadBytes.Item(), 150*limits.KiB), rationed(policy.OwnerBytes.Item(), 200*limits.KiB))
	project := node.host("project")
	node.stop()
	node.settings.Node.Expiry = briefExpiry
	node.start()
	_, refspec := project.propose(100 * limits.KiB)
	project.push(refspec)
	_, refspec = project.propose(100 * limits.KiB)
	node.eventually("room for another upload", func() bool {
		_, err := project.Try("push", project.url, refspec)
		return err == nil
	})
}
