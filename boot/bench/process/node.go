package process

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec" //nolint:depguard // the node is measured from outside
	"strings"
	"syscall"
	"time"
)

// Node is a graspd that was started here.
type Node struct {
	// ID is zero where processes cannot be measured.
	ID ID
	// URL is where it listens.
	URL string
	// StartUp is the time from starting the program to its serving.
	StartUp time.Duration

	command *exec.Cmd
	// complaints gets the last lines of the log, other than routine ones, when it ends.
	complaints chan string
}

// StartNode runs a graspd on a free port of loopback, which it does not limit.
func StartNode(ctx context.Context, program, dataDir string, flags ...string) (*Node, error) {
	if err := os.MkdirAll(dataDir, 0o700); err != nil {
		return nil, err
	}
	command := exec.CommandContext(ctx, program, append([]string{
		"serve", "--data-dir", ".", "--bind-address", "127.0.0.1:0", "--unlimited-cidrs", "127.0.0.0/8", "--log-format", "json",
	}, flags...)...)
	// No .env or variable of the user's configures it, but those of Go's runtime reach it.
	command.Dir = dataDir
	for _, variable := range os.Environ() {
		if strings.HasPrefix(variable, "GO") || strings.HasPrefix(variable, "PATH=") {
			command.Env = append(command.Env, variable)
		}
	}
	log, err := command.StderrPipe()
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := command.Start(); err != nil {
		return nil, fmt.Errorf("start graspd: %w", err)
	}
	node := &Node{command: command, complaints: make(chan string, 1)}
	if Measurable {
		node.ID = ID(command.Process.Pid)
	}
	serving := make(chan string, 1)
	go node.follow(log, serving)
	node.URL = <-serving
	node.StartUp = time.Since(began)
	if node.URL == "" {
		return nil, fmt.Errorf("%s did not start: %w", program, node.wait())
	}
	return node, nil
}

func (node *Node) follow(log io.Reader, serving chan<- string) {
	const keptLines = 10
	var complaints []string
	lines := bufio.NewReader(log)
	// Only a node with a domain logs its address apart from its URL.
	var announced struct{ URL, Address string }
	for served := false; ; {
		line, err := lines.ReadString('\n')
		aboutLinks := strings.Contains(line, "linked nodes") // which have an address of their own
		if !served && !aboutLinks && json.Unmarshal([]byte(line), &announced) == nil && strings.Contains(line, `"msg":"serving"`) {
			if served = true; announced.Address != "" {
				announced.URL = "http://" + announced.Address
			}
			serving <- announced.URL
		} else if !strings.Contains(line, `"level":"INFO"`) {
			complaints = append(complaints[max(len(complaints)-keptLines, 0):], line)
		}
		if err != nil {
			close(serving)
			node.complaints <- strings.TrimSpace(strings.Join(complaints, ""))
			return
		}
	}
}

// Stop ends the node cleanly. It is an error if the node had failed.
func (node *Node) Stop() error {
	_ = node.command.Process.Signal(syscall.SIGTERM) // it may have ended, which wait reports
	return node.wait()
}

func (node *Node) wait() error {
	complaints := <-node.complaints
	if err := node.command.Wait(); err != nil {
		return fmt.Errorf("graspd: %w\n%s", err, complaints)
	}
	return nil
}
