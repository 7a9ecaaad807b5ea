package e2e

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/recording"
	"graspd/sim/replay"
	"graspd/sim/timeline"
)

func recorded(settings *config.Config) {
	settings.RecordPath = filepath.Join(settings.DataDir, "node.jsonl")
}

func (node *node) readRecording(path string) []recording.Stretch {
	node.t.Helper()
	stretches, err := recording.Read(path)
	node.check(err)
	return stretches
}

func (node *node) recordedText() string {
	node.t.Helper()
	text, err := os.ReadFile(node.settings.RecordPath)
	node.check(err)
	return string(text)
}

// expectReplayInOrder wants no difference, and the patterns in the timeline, notes and summary.
func (node *node) expectReplayInOrder(patterns ...string) {
	node.t.Helper()
	result, err := replay.Reproduce(node.readRecording(node.settings.RecordPath))
	node.check(err)
	text := timeline.Text(result.Start, result.Entries) + strings.Join(result.Notes, "\n") + "\n" + result.Summary
	if len(result.Differences) > 0 {
		node.t.Fatalf("the replay differs: %q\n%s\n%s", result.Differences, text, strings.TrimSpace(node.recordedText()))
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			node.t.Fatalf("the replay does not say %q:\n%s", pattern, text)
		}
	}
}

// expectReplay also wants the same ending in any order.
func (node *node) expectReplay(patterns ...string) {
	node.t.Helper()
	node.expectReplayInOrder(patterns...)
	stretches := node.readRecording(node.settings.RecordPath)
	for seed := range uint64(5) {
		shuffled, err := replay.Shuffle(stretches, seed)
		if node.check(err); len(shuffled.Differences) > 0 {
			node.t.Fatalf("shuffle %d ends differently: %q\n%s", seed, shuffled.Differences, timeline.Text(shuffled.Start, shuffled.Entries))
		}
	}
}

// expectCaught edits a copy of the recording, and wants a replay to report the difference.
func (node *node) expectCaught(pattern, replacement, difference string) {
	node.t.Helper()
	honest := node.recordedText()
	edited := regexp.MustCompile(pattern).ReplaceAllString(honest, replacement)
	if edited == honest {
		node.t.Fatalf("the recording has no %q", pattern)
	}
	path := filepath.Join(node.t.TempDir(), "edited.jsonl")
	node.check(os.WriteFile(path, []byte(edited), 0o600))
	result, err := replay.Reproduce(node.readRecording(path))
	node.check(err)
	if !regexp.MustCompile(difference).MatchString(strings.Join(result.Differences, "\n")) {
		node.t.Fatalf("after changing %q, the differences are %q, want %q", pattern, result.Differences, difference)
	}
}

func TestReplayOfPushesARewindAndADeletion(t *testing.T) {
	node := startNode(t, recorded)
	project := node.newProject("project")
	first := project.Resolve("HEAD")
	project.Commit()
	project.announceAndPush()
	// No push names the first commit, so only its having been found releases this.
	node.publish(project.owner.sign(wire.KindState, "", nostr.Tag{"d", "project"}, nostr.Tag{"refs/heads/main", string(first)}), wire.Served)
	node.publish(project.issue(node.newPerson(), "a comment is not recorded"), wire.Served)
	project.Commit()
	project.expectRefusal("main", "no signed state agrees")
	doomed := node.publish(project.state(), wire.Held)
	node.publish(project.owner.sign(wire.KindDeletion, "", nostr.Tag{"e", doomed.ID.String()}), wire.Served)
	node.publish(doomed, wire.Deleted)
	request := project.pullRequest(project.Resolve("HEAD"), "")
	project.push("main:" + string(nip34.PullRequestRef(request.ID)))
	node.publish(request, wire.Served)
	node.stop()

	node.expectReplay("reproduced 3 holds, 0 attempts and 4 releases", "push refused: no signed state", " deleted\n", "refused, blocked")
	node.expectCaught(`.*"PushEnded".*\n`, "", "the node released [0-9a-f]{8}, and the replay did not")
	node.expectCaught(`.*"Objects".*\n`, "", "the node released [0-9a-f]{8}, and the replay did not")
	node.expectCaught(`.*"Fate":"released".*\n`, "", "the replay released [0-9a-f]{8}, and the node did not")

	secret, err := os.ReadFile(filepath.Join(node.settings.DataDir, "node.nsec"))
	node.check(err)
	text := strings.ReplaceAll(node.recordedText(), node.site.Host, "")
	for _, private := range []string{strings.TrimSpace(string(secret)), "127.0.0.1", "a comment"} {
		if strings.Contains(text, private) {
			t.Errorf("the recording has %q", private)
		}
	}
}

func TestReplayOfAHuntPastADeadHost(t *testing.T) {
	node := startNode(t, hunting, recorded)
	project := node.newProject("project")
	dead, live := gittest.NewHost(t, "127.0.0.2"), gittest.NewHost(t, "127.0.0.3")
	dead.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		w.WriteHeader(http.StatusBadGateway)
		return true
	})
	announcement := node.publish(project.announcement(nostr.Tag{"clone", dead.URL("project"), live.URL("project")}), wire.Held)
	state := node.publish(project.state(), wire.Held)
	node.eventually("a fourth attempt", func() bool { return len(dead.Attempts()) >= 4 })
	live.Store("project", project.WorkingCopy)
	node.awaitServed(announcement, state)
	project.expectClone()
	node.stop()

	node.expectReplay(`reproduced 2 holds, \d+ attempts and 2 releases`, "attempt 4", "502 Bad Gateway", "project.git gives")
	node.expectCaught(`"Found":\[.*?\]`, `"Found":null`, "the node released")
	node.expectCaught(`"Backoff":\d+,"BackoffCap":\d+`, `"Backoff":60000000000,"BackoffCap":60000000000`, "the node began an attempt")
	node.expectCaught(`.*"Attempt".*\n`, "", "the replay began an attempt")
}

func TestReplayOfExpiryAndARestartWithOtherSettings(t *testing.T) {
	node := startNode(t, recorded, func(settings *config.Config) { settings.Node.Expiry = briefExpiry })
	project := node.newProject("late")
	node.publish(project.announcement(), wire.Held)
	node.eventually("the repository goes", func() bool {
		status, _ := node.get(project.url)
		return status == http.StatusNotFound
	})
	node.stop()
	node.settings.Node.Expiry = time.Hour
	node.start()
	project.pushState()
	node.stop()

	node.expectReplay("reproduced 3 holds, 0 attempts and 2 releases, with 0 fetches and 1 removal", `(?s)expired.*starts again.*revived.*released`)
	node.expectCaught(`"Expiry":3000000000,`, `"Expiry":200000000000,`, "the node removed")
}

func TestReplayOfANodeThatAlreadyHadData(t *testing.T) {
	node, host := startNode(t), gittest.NewHost(t, "127.0.0.2")
	project := node.newProject("project")
	first := project.Resolve("HEAD")
	project.Commit()
	project.announceAndPush(nostr.Tag{"clone", host.URL("project")})
	request := node.publish(project.pullRequest(first, ""), wire.Served)
	project.Commit()
	deleted := node.publish(project.state(), wire.Held)
	node.publish(project.owner.sign(wire.KindDeletion, "", nostr.Tag{"e", deleted.ID.String()}), wire.Served)
	waiting := node.publish(project.state(), wire.Held)
	node.stop()

	host.Store("project", project.WorkingCopy)
	recorded(&node.settings)
	hunting(&node.settings)
	node.start()
	node.awaitServed(waiting)
	node.publish(deleted, wire.Deleted)
	node.publish(request, wire.Repeated)
	node.stop()

	node.expectReplay("reproduced 0 holds, 1 attempt and 1 release", "refused, blocked", "answered duplicate", "shows main=.* nostr/")
	node.expectCaught(`.*"Baseline".*\n`, "", "the node released")
}

func TestReplayAcrossRotation(t *testing.T) {
	node := startNode(t, recorded)
	path := node.settings.RecordPath
	node.stop()
	// Blank lines leave room for about one repository's story.
	padding := bytes.Repeat([]byte(strings.Repeat(" ", limits.KiB-1)+"\n"), limits.RecordingBytes/limits.KiB-4)
	node.check(os.WriteFile(path, append([]byte(node.recordedText()), padding...), 0o600))
	node.start()
	for _, identifier := range []nip34.Identifier{"one", "two", "three"} {
		node.host(identifier)
	}
	node.stop()

	node.expectReplay("reproduced 6 holds, 0 attempts and 6 releases")
	node.check(os.Remove(path + ".1"))
	node.expectReplay("reproduced 4 holds, 0 attempts and 4 releases", "rotated away, so .* nor the 1 identifier with work under way")
}
