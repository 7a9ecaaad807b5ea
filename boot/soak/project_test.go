//go:build linux

package soak

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// project is one owner's repository, with all that a node has acknowledged of it.
type project struct {
	*history
	// home is the node that its owner talks to.
	home       *node
	secret     wire.Secret
	stamp      wire.Timestamp
	repository nip34.Repository

	// states are all that were signed, answered or not. The first acknowledged
	// of them have had an OK or been superseded, and the first shown a good push.
	states              []state
	acknowledged, shown int
	// events are the others that have had an OK, and deleted those whose deletion has.
	events, deleted []wire.ID
}

type state struct {
	event *wire.Event
	refs  nip34.Refs
}

// host announces a project, and pushes its first commit. It lists its home, and any other servers.
func (node *node) host(identifier nip34.Identifier, dir string, others ...nip34.Site) *project {
	node.t.Helper()
	project := node.announce(identifier, dir, others...)
	check(node.t, project.advance())
	return project
}

func (node *node) announce(identifier nip34.Identifier, dir string, others ...nip34.Site) *project {
	node.t.Helper()
	project := &project{history: newHistory(node.t, dir), home: node, secret: must(wire.NewSecret()), stamp: wire.TimestampOf(time.Now().Add(-24 * time.Hour))}
	project.repository = nip34.Repository{Owner: project.secret.Public(), Identifier: identifier}
	project.list(others)
	return project
}

// list announces the project on its home and other nodes, and on plain git hosts.
func (project *project) list(others []nip34.Site, hosts ...string) {
	project.t.Helper()
	clones, relays := append(nostr.Tag{"clone"}, hosts...), nostr.Tag{"relays"}
	for _, site := range append(others, project.home.site) {
		clones, relays = append(clones, site.CloneURL(project.repository)), append(relays, site.RelayURL())
	}
	event := project.sign(wire.KindAnnouncement, "", nostr.Tag{"d", string(project.repository.Identifier)}, clones, relays)
	_, err := project.home.publish(event)
	check(project.t, err)
}

func (project *project) sign(kind wire.Kind, content string, tags ...nostr.Tag) *wire.Event {
	project.stamp++
	return must(project.secret.Sign(wire.Draft{Kind: kind, CreatedAt: project.stamp, Tags: tags, Content: content}))
}

func (project *project) url() string { return project.home.site.CloneURL(project.repository) }

func (project *project) newest() state { return project.states[len(project.states)-1] }

func (project *project) signIssue(contentBytes int) *wire.Event {
	const kindIssue = 1621
	return project.sign(kindIssue, strings.Repeat("x", contentBytes), nostr.Tag{"a", project.repository.Address().String()})
}

func (project *project) publish(event *wire.Event) error {
	_, err := project.home.publish(event)
	if err == nil {
		project.events = append(project.events, event.ID)
	}
	return err
}

// retract publishes an issue and deletes it. In between, the node may have it or not.
func (project *project) retract() error {
	issue := project.signIssue(100)
	_, err := project.home.publish(issue)
	if err == nil {
		err = project.publish(project.sign(wire.KindDeletion, "", nostr.Tag{"e", issue.ID.String()}))
	}
	if err == nil {
		project.deleted = append(project.deleted, issue.ID)
	}
	return err
}

// signState says that main is at a commit.
func (project *project) signState(commit nip34.ObjectID) *wire.Event {
	const main = nip34.BranchPrefix + "main"
	event := project.sign(wire.KindState, "",
		nostr.Tag{"d", string(project.repository.Identifier)}, nostr.Tag{"HEAD", "ref: " + main}, nostr.Tag{main, string(commit)})
	project.states = append(project.states, state{event, nip34.Refs{Head: main, Tips: map[nip34.RefName]nip34.ObjectID{main: commit}}})
	return event
}

func (project *project) state(commit nip34.ObjectID) error {
	project.signState(commit)
	return project.offer()
}

// offer publishes the newest state, unless it has had its OK.
func (project *project) offer() error {
	if project.acknowledged == len(project.states) {
		return nil
	}
	verdict, err := project.home.publish(project.newest().event)
	if err == nil {
		project.acknowledged = len(project.states)
	}
	if verdict == wire.Served {
		project.shown = len(project.states)
	}
	return err
}

// push has git push the newest state's commit.
func (project *project) push() error {
	refs := project.newest().refs
	_, err := gittest.Try(project.dir, "push", "--force", project.url(), string(refs.Tips[refs.Head])+":"+string(refs.Head))
	if err == nil {
		project.shown = len(project.states)
	} else if _, reason, answered := strings.Cut(err.Error(), "remote: "); answered {
		return refusal(reason)
	}
	return err
}

// post pushes the newest state's commit with a given pack, and without git.
func (project *project) post(pack []byte) error {
	refs := project.newest().refs
	command := fmt.Sprintf("%040d %s %s\x00report-status", 0, refs.Tips[refs.Head], refs.Head)
	body := fmt.Appendf(nil, "%04x%s0000%s", 4+len(command), command, pack)
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post(project.url()+"/git-receive-pack", "application/x-git-receive-pack-request", bytes.NewReader(body))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	report, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	} else if !bytes.Contains(report, []byte("ok "+refs.Head)) {
		return refusal(report)
	}
	project.shown = len(project.states)
	return nil
}

// advance signs a new commit, and has git push it.
func (project *project) advance() error {
	if err := project.state(project.commit()); err != nil {
		return err
	}
	return project.push()
}

// advanceCheaply needs the node to have every earlier commit.
func (project *project) advanceCheaply() error {
	if err := project.state(project.commit()); err != nil {
		return err
	}
	return project.post(project.pack(project.tip()))
}

// expectKept wants a node to have all that was acknowledged, and the refs of the state that it serves.
func (project *project) expectKept(node *node) {
	t, name := project.t, project.repository.Identifier
	t.Helper()
	shown := gittest.LsRemote(t, node.site.CloneURL(project.repository))
	ids := slices.Concat(project.events, project.deleted)
	for _, state := range project.states[project.shown-1:] {
		ids = append(ids, state.event.ID)
	}
	served := node.serves(ids)
	for _, id := range project.events {
		if !served[id] {
			t.Fatalf("%s: the acknowledged event %s is lost", name, id)
		}
	}
	for _, id := range project.deleted {
		if served[id] {
			t.Fatalf("%s: the deleted event %s is back", name, id)
		}
	}
	switch at := slices.IndexFunc(project.states, func(state state) bool { return served[state.event.ID] }); {
	case at < 0:
		t.Fatalf("%s: state %d is lost, and no later one is served", name, project.shown)
	case !shown.Equal(project.states[at].refs):
		t.Fatalf("%s: the refs are %v, but the served state has %v", name, shown, project.states[at].refs)
	}
}

// resume finishes the push that a fault cut off, as its user would, and makes the next.
// A state that had its OK is not sent again, so the push is refused if the node has lost it.
func (project *project) resume() {
	project.t.Helper()
	if project.shown < len(project.states) {
		check(project.t, project.offer())
		check(project.t, project.push())
	}
	check(project.t, project.advanceCheaply())
}
