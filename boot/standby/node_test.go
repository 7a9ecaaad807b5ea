package standby

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"

	"graspd/boot/relayclient"
	"graspd/messages/linked"
)

// node is a data directory, and at times a process.
type node struct {
	*scene
	name, dataDir, key string
	// domain leads to its HTTP port, as a name in the DNS would, and line to its link port.
	domain, line *line
	// peers and flags are for its next start.
	peers, flags []string

	// process is nil while it is stopped, and ended is closed when it exits.
	process *exec.Cmd
	ended   chan struct{}
	// address is where it listens for HTTP.
	address string
	client  *relayclient.Client
}

// newNode has neither a key nor a process.
func (scene *scene) newNode(name string) *node {
	node := &node{scene: scene, name: name, dataDir: filepath.Join(scene.home, name), domain: scene.newLine(), line: scene.newLine()}
	scene.Cleanup(func() {
		if node.process != nil {
			node.stop()
		}
		if log := node.log(); scene.Failed() || bytes.Contains(log, []byte(`"level":"ERROR"`)) {
			scene.Errorf("the log of %s:\n%s", name, log)
		}
	})
	return node
}

// pair returns two stopped nodes that are each other's owners. The standby dials.
func (scene *scene) pair() (primary, standby *node) {
	primary, standby = scene.newNode("primary"), scene.newNode("standby")
	primary.admits(standby, linked.Owner)
	standby.dials(primary, linked.Owner)
	return primary, standby
}

func (node *node) linkKey() string {
	if node.key == "" {
		node.key = node.run("link", "key")
	}
	return node.key
}

func (node *node) admits(peer *node, role linked.Role) {
	node.peers = []string{"--link-listen", "127.0.0.1:0", "--link-peers", fmt.Sprintf("%s:%s:%s", peer.name, role, peer.linkKey())}
}

func (node *node) dials(peer *node, role linked.Role) {
	node.peers = []string{"--link-peers", fmt.Sprintf("%s:%s:%s@%s", peer.name, role, peer.linkKey(), peer.line.address)}
}

// run is for an operator's command that must succeed.
func (node *node) run(args ...string) string {
	node.Helper()
	return node.graspd(append(args, "--data-dir", node.dataDir)...)
}

// log is that of all its starts.
func (node *node) log() []byte {
	text, _ := os.ReadFile(node.dataDir + ".log") // there is none before the first
	return text
}

func (node *node) start() {
	node.Helper()
	log, err := os.OpenFile(node.dataDir+".log", os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	node.check(err)
	defer log.Close()
	earlier := len(node.log())
	process, ended := node.command(context.WithoutCancel(node.ctx), slices.Concat([]string{
		"serve", "--data-dir", node.dataDir, "--bind-address", "127.0.0.1:0", "--domain", node.domain.address,
		"--unlimited-cidrs", "127.0.0.0/8", "--log-format", "json",
	}, node.peers, node.flags)...), make(chan struct{})
	process.Stderr, process.Env = log, append(process.Env, "END_WITH_STDIN=1")
	_, err = process.StdinPipe()
	node.check(err)
	node.check(process.Start())
	node.process, node.ended = process, ended
	go func() {
		defer close(ended)
		_ = process.Wait() // stop reads the status
	}()

	node.eventually(node.name+" serves", func() bool {
		select {
		case <-ended:
			node.Fatalf("%s did not start", node.name)
		default:
		}
		var record struct{ Msg, Address string }
		for text := range bytes.Lines(node.log()[earlier:]) {
			if json.Unmarshal(text, &record) == nil && record.Msg == "listening" {
				node.address = record.Address
			} else if record.Msg == "serving" {
				return true
			}
		}
		return false
	})
	node.domain.leadTo(node.address)
	node.line.leadTo(node.links().Listen)
	node.client, err = relayclient.Dial(node.ctx, "ws://"+node.address)
	node.check(err)
}

func (node *node) end(signal syscall.Signal) *os.ProcessState {
	process := node.process
	if node.process = nil; node.client != nil {
		_ = node.client.Close()
	}
	node.domain.leadTo("")
	node.line.leadTo("")
	_ = process.Process.Signal(signal) // it may have ended, which its state shows
	<-node.ended
	return process.ProcessState
}

func (node *node) stop() {
	node.Helper()
	if state := node.end(syscall.SIGTERM); !state.Success() {
		node.Errorf("%s ended with %s", node.name, state)
	}
}

func (node *node) kill() {
	node.Helper()
	if state := node.end(syscall.SIGKILL); state.Exited() {
		node.Errorf("%s had ended already, with %s", node.name, state)
	}
}

func (node *node) restart(flags ...string) {
	node.Helper()
	node.stop()
	node.flags = flags
	node.start()
}
