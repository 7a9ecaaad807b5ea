//go:build linux

package soak

import (
	"errors"
	"path/filepath"
	"testing"
	"time"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

// job is one kind of load on the node that is killed. Each has a project of its
// own. No other node copies what this one acknowledges, so nothing can hide a loss.
type job struct {
	name string
	// work does one piece. It calls begin before the part that a kill should hit.
	work func(begin func()) error
	// verify follows each restart.
	verify func()
	// took is how long that part last took.
	took time.Duration
}

func publishing(t *testing.T, node *node) *job {
	project := node.host("publishing", t.TempDir())
	work := func(begin func()) error {
		begin()
		const largeBytes = 70_000 // goes to Badger's value log
		return errors.Join(project.publish(project.signIssue(300)), project.retract(), project.publish(project.signIssue(largeBytes)))
	}
	return &job{name: "publishing", work: work, verify: func() { project.expectKept(node) }}
}

func pushing(t *testing.T, node *node) *job {
	project := node.host("pushing", t.TempDir())
	work := func(begin func()) error {
		begin()
		return project.advance()
	}
	return &job{name: "pushing", work: work, verify: func() {
		project.expectKept(node)
		project.resume()
	}}
}

// restating moves refs among objects that the node has, so that no held event marks the work.
func restating(t *testing.T, node *node) *job {
	project := node.host("restating", t.TempDir())
	check(t, errors.Join(project.advanceCheaply(), project.advanceCheaply()))
	work := func(begin func()) error {
		begin()
		return project.state(project.commits[len(project.states)%len(project.commits)])
	}
	return &job{name: "restating", work: work, verify: func() { project.expectKept(node) }}
}

func hunting(t *testing.T, node *node) *job {
	host := gittest.NewHost(t, "127.0.0.2")
	project := node.host("hunting", host.Dir("hunting"))
	project.list(nil, host.URL("hunting"))
	work := func(begin func()) error {
		begin()
		if err := project.state(project.commit()); err != nil {
			return err
		}
		return node.await(project.newest().event)
	}
	return &job{name: "hunting", work: work, verify: func() {
		check(t, project.offer())
		check(t, node.await(project.newest().event))
		project.expectKept(node)
	}}
}

// syncing needs the node to hear of the project once. All else comes from the other relay.
func syncing(t *testing.T, node *node) *job {
	other := newNode(t).start()
	project := other.host("syncing", t.TempDir(), node.site)
	project.home = node
	project.list([]nip34.Site{other.site})
	project.home = other
	return following("syncing", node, project)
}

func linking(t *testing.T, node, other *node) *job {
	return following("linking", node, other.host("linking", t.TempDir()))
}

// link has one node copy another, which takes nothing in return. Neither is running yet.
func link(node, other *node) {
	address := newAddress()
	node.flags = append(node.flags, "--link-peers", "source:owner:"+other.run("link", "key")+"@"+address)
	other.flags = append(other.flags, "--link-listen", address, "--link-peers", "copy:reader:"+node.run("link", "key"))
}

// following works on a project's home, and wants the node to catch up by itself.
func following(name string, node *node, project *project) *job {
	issue := project.signIssue(300)
	check(node.t, project.publish(issue))
	caughtUp := func() error { return errors.Join(node.await(project.newest().event), node.await(issue)) }
	work := func(begin func()) error {
		issue = project.signIssue(300)
		check(node.t, errors.Join(project.advanceCheaply(), project.publish(issue)))
		begin()
		return caughtUp()
	}
	return &job{name: name, work: work, verify: func() {
		check(node.t, caughtUp())
		project.expectKept(node)
	}}
}

// backingUp leaves its folder to be restored when the rounds are over.
func backingUp(node *node, folder string) *job {
	work := func(begin func()) error {
		begin()
		_, err := node.try("backup", folder)
		return err
	}
	return &job{name: "backup", work: work, verify: func() {}}
}

// housekeeping pushes until the packs are due to be merged, and waits for that.
func housekeeping(t *testing.T, node *node) *job {
	project := node.host("housekeeping", t.TempDir())
	crowded := func() bool {
		const crowdedPacks = 16
		return len(must(filepath.Glob(node.folder(project.repository)+"/objects/pack/*.idx"))) >= crowdedPacks
	}
	work := func(begin func()) error {
		for !crowded() {
			if err := project.advanceCheaply(); err != nil {
				return err
			}
		}
		begin()
		eventually(t, "the packs are merged", func() bool { return !node.running() || !crowded() })
		if crowded() {
			return errors.New("the node ended before it had merged the packs")
		}
		return nil
	}
	return &job{name: "housekeeping", work: work, verify: func() {
		project.expectKept(node)
		project.resume()
	}}
}
