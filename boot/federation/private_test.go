package federation

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/httpauth"
	"graspd/boot/keyfile"
	"graspd/gitproto/gittest"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func (scene *scene) startPrivate(member *person, options ...func(*config.Config)) *node {
	node := scene.startNode(append(options, func(settings *config.Config) {
		settings.Policy = []policy.Entry{{Item: policy.InMode(policy.PrivateMode)}, {Item: policy.Member(member.secret.Public())}}
	})...)
	node.signIn(member)
	return node
}

func (node *node) signIn(member *person) {
	node.Helper()
	if verdict, err := node.client.SignIn(node.ctx, member.secret); !verdict.Accepted {
		node.Fatalf("signing in: %v, %v", verdict, err)
	}
}

func (node *node) header(secret wire.Secret, url string) string {
	header, err := httpauth.Sign(secret, httpauth.ForRepository(url), time.Now())
	node.check(err)
	return header
}

func (project *project) gitOption(at *node) string {
	return "http.extraHeader=Authorization: " + at.header(project.owner.secret, at.site.CloneURL(project.repository))
}

func (project *project) pushPrivately(to *node) *wire.Event {
	state := project.state(project.Resolve("main"))
	to.publish(state)
	project.Git("-c", project.gitOption(to), "push", "--quiet", to.site.CloneURL(project.repository), "main")
	return state
}

// admits reports whether the other node's key opens this one.
func (node *node) admits(other *node) bool {
	secret, err := keyfile.Read(other.settings.DataDir + "/node.nsec")
	node.check(err)
	url := node.site.URL() + "/robots.txt"
	request, err := http.NewRequestWithContext(node.ctx, http.MethodGet, url, nil)
	node.check(err)
	request.Close = true
	request.Header.Set("Authorization", node.header(secret, url))
	response, err := http.DefaultClient.Do(request)
	node.check(err)
	node.check(response.Body.Close())
	return response.StatusCode == http.StatusOK
}

func TestPrivateNodesConverge(t *testing.T) {
	scene := newScene(t)
	project := scene.newProject("skunkworks")
	first, second := scene.startPrivate(project.owner), scene.startPrivate(project.owner)
	announcement := project.announcement(nodes{first, second})
	first.publish(announcement)
	second.publish(announcement)
	if first.admits(second) {
		t.Fatal("a held announcement made a member")
	}
	state, issue := project.pushPrivately(first), project.issue()
	first.publish(issue)
	second.awaitServed(announcement, state, issue)
	clone := gittest.Clone(t, second.site.CloneURL(project.repository), "-c", project.gitOption(second))
	if clone.Fsck(); clone.Resolve("HEAD") != project.Resolve("main") {
		t.Fatal("the second node has another commit")
	}

	project.Commit()
	first.awaitServed(project.pushPrivately(second))

	second.stop()
	first.stop()
	first.start()
	first.signIn(project.owner)
	scene.eventually("the first node finds the second down", func() bool { return first.log.has("could not ask a relay") })
	if !first.admits(second) {
		t.Fatal("a node that is only down lost its membership")
	}
	first.publish(project.announcement(nodes{first}))
	scene.eventually("the second node stops being a member", func() bool { return !first.admits(second) })
}

func TestAPublicNodeDoesNotDialAPrivateOne(t *testing.T) {
	scene := newScene(t)
	relay, node := scene.startRelay(quirks{document: `{"supported_grasps":["GRASP-01","GRASP-08"]}`}), scene.startNode()
	node.host("tool", relay.url)
	scene.eventually("the node gives up", func() bool { return node.log.has("the relay is a private node") })
	if count := relay.seen().websockets; count > 0 {
		t.Errorf("it opened %d websockets", count)
	}
}

func TestAPrivateNodeTellsPublicRelaysLittle(t *testing.T) {
	scene := newScene(t)
	project, listed, unlisted := scene.newProject("skunkworks"), scene.startRelay(quirks{}), scene.startRelay(quirks{})
	node := scene.startPrivate(project.owner, func(settings *config.Config) {
		settings.Node.Sync.Bootstrap = unlisted.url
		settings.Node.Sync.UserIndexes = append(settings.Node.Sync.UserIndexes, unlisted.url)
	})
	unready := project.owner.projectOf(project.WorkingCopy, "unready")
	events := project.threads(1)
	listed.store(events...)
	node.publish(unready.announcement(nodes{node}, listed.url), project.announcement(nodes{node}, listed.url))
	project.pushPrivately(node)
	node.awaitServed(events...)

	for _, request := range listed.seen().requests {
		switch request := request.(type) {
		case wire.ReconcileOpen:
			t.Error("the node offered to show its ids")
		case wire.Subscribe:
			frame := string(request.AppendJSON(nil))
			if strings.Contains(frame, "unready") || slices.ContainsFunc(request.Filters, func(filter wire.Filter) bool { return filter.Authors != nil }) {
				t.Errorf("the node asked for %s", frame)
			}
		}
	}
	if count := unlisted.seen().websockets; count > 0 {
		t.Errorf("the node opened %d websockets to a relay that nothing lists", count)
	}
}

func TestARequestToVanishIsSynced(t *testing.T) {
	scene := newScene(t)
	relay, visitor := scene.startRelay(quirks{}), scene.newPerson()
	node, _, events := relay.hostWith(func(project *project) []*wire.Event { return []*wire.Event{visitor.sign(kindIssue, project.a())} })
	node.awaitServed(events...)
	relay.publish(visitor.sign(wire.KindVanish, nostr.Tag{"relay", "ALL_RELAYS"}))
	scene.eventually("the issue goes", func() bool { return node.served(events...) == 0 })
}
