package hostile

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/relayclient"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// memoryCap is what one input may add to the node and its gits. It has room for the race detector.
const memoryCap = 384 * limits.MiB

// capped fails the test if the answer is not as wanted, or memory has been seen over the cap.
func (node *node) capped(name, want string, ask func() string) {
	node.Helper()
	before, err := node.ID.Memory()
	node.check(err)
	usedBefore, _ := node.ID.CPU()
	watching, stop := context.WithCancel(node.Context())
	defer stop()
	peak := make(chan int, 1)
	go func() {
		most := -1 // until a sample succeeds
		for ended := false; !ended; time.Sleep(10 * time.Millisecond) {
			ended = watching.Err() != nil
			if now, err := node.ID.Memory(); err == nil {
				most = max(most, now.PrivateBytes-before.PrivateBytes, 0)
			}
		}
		peak <- most
	}()
	answer := ask()
	stop()
	used, _ := node.ID.CPU()
	grown := <-peak
	node.Logf("%s: %s of CPU and %d MiB", name, (used - usedBefore).Round(time.Millisecond), grown/limits.MiB)
	if !strings.Contains(answer, want) || grown < 0 || grown > memoryCap {
		node.Errorf("%s: got %.300q, want %q within %d MiB", name, answer, want, memoryCap/limits.MiB)
	}
}

// zipped is a start and then about a gibibyte of one text. Gzip's members may be joined.
func zipped(start []byte, text string) []byte {
	member := func(content []byte) []byte {
		var out bytes.Buffer
		writer := gzip.NewWriter(&out)
		_, _ = writer.Write(content)
		_ = writer.Close()
		return out.Bytes()
	}
	return append(member(start), bytes.Repeat(member(bytes.Repeat([]byte(text), limits.MiB/len(text))), 1024)...)
}

// zeros is the start of a pack of one object that claims this size, with a gibibyte of its content.
func zeros(kind string, size uint64) []byte {
	var block bytes.Buffer
	writer, _ := flate.NewWriter(&block, flate.DefaultCompression)
	_, _ = writer.Write(make([]byte, limits.MiB))
	_ = writer.Flush()
	return slices.Concat(packHeader(1), entryHeader(kind, size), []byte("\x78\x9c"), bytes.Repeat(block.Bytes(), 1024))
}

func TestGitBombsAreRefused(t *testing.T) {
	node := startNode(t, "--max-push-bytes", "16MiB")
	node.publish(node.announcement("project"))
	base := noise(64 * limits.KiB)
	node.push("project", tree(base), base)
	var deltas []object
	for i := range 200 {
		deltas = append(deltas, repeat(base, limits.ObjectBytes/len(base.content)-1, byte(i)))
	}
	id := strings.Repeat("a", 40)
	for i, test := range []struct {
		name, service string
		body          []byte
		want          string
	}{
		{"gzip of haves", "git-upload-pack", zipped(nil, packet("have "+id+"\n")), "413 "},
		{"gzip of push commands", "git-receive-pack", zipped(nil, packet("shallow "+id)), "413 "},
		{"gzip of a pack", "git-receive-pack", zipped(slices.Concat(uploadOf(0), packOf(base)), "\x00"), "ERR "},
		{"a blob of a tebibyte", "", zeros("blob", 1<<40), "add up to over"},
		{"a blob that understates its size", "", zeros("blob", 100), "damaged"},
		{"a tree of a gibibyte", "", zeros("tree", limits.GiB), "bytes of memory at once"},
		{"a table of four billion objects", "", append(packHeader(1<<31-1), packOf(base)[12:]...), "damaged"},
		{"a delta to a gibibyte", "", packOf(repeat(base, limits.GiB/len(base.content), 0)), "bytes of memory at once"},
		{"deltas to 100 GiB", "", packOf(deltas...), "add up to over"},
	} {
		if test.service == "" {
			test.service, test.body = "git-receive-pack", append(uploadOf(i), test.body...)
		}
		node.capped(test.name, test.want, func() string { return node.post("project", test.service, test.body) })
	}
	node.eventually(node.leftovers)
	node.push("project", tree(base, base))
}

// A tree of a trillion files is sound git. Only a checkout pays for it, and the node makes none.
func TestATreeBombCostsNothing(t *testing.T) {
	node := startNode(t)
	node.publish(node.announcement("project"))
	var tips []string
	for _, leaf := range []string{"one", "two"} {
		levels := []object{blob(leaf)}
		for range 12 {
			levels = append(levels, tree(slices.Repeat(levels[len(levels)-1:], 10)...))
		}
		tips = append(tips, node.pushCommit("project", commit(levels[12], tips...), levels...))
	}
	fetch := func(arguments ...string) func() string {
		request := packet("command=fetch\n") + "0001"
		for _, line := range append(arguments, "want "+tips[1], "thin-pack", "done") {
			request += packet(line + "\n")
		}
		return func() string { return node.post("project", "git-upload-pack", []byte(request+"0000")) }
	}
	node.capped("its page", tips[1][:7], func() string { return node.get(node.repository("project").Path()) })
	node.capped("a clone", "PACK", fetch())
	node.capped("a fetch from one bomb to another", "PACK", fetch("have "+tips[0]))
	node.capped("a clone without blobs", "PACK", fetch("filter blob:none"))
	node.capped("a clone to a depth of folders", "PACK", fetch("filter tree:20"))
	node.capped("both filters", "not supported", fetch("filter combine:tree:20+blob:none"))
}

// say returns the first reply to a frame or, failing that, why the connection ended.
func (node *node) say(frame string) (answer string) {
	node.converse(func(ctx context.Context, client *relayclient.Client) {
		_ = client.Send(ctx, []byte(frame)) // the node may stop reading
		if reply, err := client.Next(ctx); err != nil {
			answer = err.Error()
		} else {
			answer = string(reply.AppendJSON(nil))
		}
	})
	return answer
}

func TestHugeAndDeepMessagesAreRefused(t *testing.T) {
	const roomy = 8 * limits.MiB
	for _, maxEventBytes := range []int{limits.DefaultEventBytes, roomy} {
		node := startNode(t, "--max-event-bytes", fmt.Sprint(maxEventBytes))
		node.publish(node.announcement("project"))
		state := func(refs int) string {
			tags := nostr.Tags{{"d", "project"}}
			for i := range refs {
				tags = append(tags, nostr.Tag{fmt.Sprint("refs/tags/", i), strings.Repeat("a", 40)})
			}
			return string(wire.Publish{Event: node.sign(wire.KindState, "", tags...)}.AppendJSON(nil))
		}
		const depth = limits.DefaultEventBytes / 8
		frames := [][3]string{{"a state of 100,000 refs", state(100_000), "at most"}}
		if maxEventBytes == roomy {
			frames[0][2] = fmt.Sprintf("at most %d refs", limits.StateRefs)
		} else {
			frames = append(frames, [][3]string{
				{"deep arrays", strings.Repeat("[", depth) + strings.Repeat("]", depth), "invalid: "},
				{"deep objects in an event", `["EVENT",` + strings.Repeat(`{"x":`, depth) + "0" + strings.Repeat("}", depth) + "]", "invalid: "},
				{"a deep filter", `["REQ","s",{"#e":` + strings.Repeat("[", depth), "invalid: "},
				{"empty tags", `["EVENT",{"tags":[` + strings.Repeat("[],", (maxEventBytes+limits.OversizeBytes)/3-100) + "[]]}]", "at most"},
			}...)
		}
		for _, frame := range frames {
			node.capped(frame[0], frame[2], func() string { return node.say(frame[1]) })
		}
		node.push("project", tree())
	}
}
