package smart

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

var repository = nip34.Repository{Owner: wire.PubKey{1}, Identifier: "My project"}

// policy is how a node answers pushes. By default it does as it is told.
type policy struct {
	refusal  string
	maxBytes int64
	awaited  []nip34.RefName
	// received runs after the pack is in, and may fail the push.
	received func() error
}

// node serves one repository, and is its own Host.
type node struct {
	t            *testing.T
	url, root    string
	repositories *bare.Store
	// begun and ended get a value for each request.
	begun, ended chan struct{}

	mutex       sync.Mutex
	policy      policy
	pushes      int
	storedBytes int64
}

type openWithoutBound struct{}

func (openWithoutBound) Take(netip.Prefix) bool { return true }
func (openWithoutBound) Free(netip.Prefix)      {}

// budget says whether each request is within the rate.
type budget func() bool

func (allows budget) Take(netip.Prefix, int) (time.Duration, bool) { return 0, allows() }

// unbounded makes each address a client, with no limit but its share of the slots. Those in 12/8 are exempt.
func unbounded() Clients {
	return Clients{
		Identify: func(remote string) (netip.Prefix, bool) {
			address := netip.MustParseAddrPort(remote).Addr()
			return netip.PrefixFrom(address, address.BitLen()), strings.HasPrefix(remote, "12.")
		},
		Open: openWithoutBound{}, Rate: budget(func() bool { return true }),
	}
}

func newNode(t *testing.T, adjustments ...func(*Server, *http.Server)) *node {
	t.Helper()
	runner, err := git.Find(t.Context())
	must(t, err)
	return newNodeWith(t, runner, adjustments...)
}

func newNodeWith(t *testing.T, runner *git.Runner, adjustments ...func(*Server, *http.Server)) *node {
	t.Helper()
	t.Parallel()
	log := slog.New(slog.NewTextHandler(t.Output(), nil))
	var err error
	node := &node{t: t, root: t.TempDir(), begun: make(chan struct{}, 1000), ended: make(chan struct{}, 1000)}
	node.repositories, err = bare.Open(node.root, runner, log)
	must(t, err)
	must(t, node.repositories.Create(repository))
	server := New(node.repositories, runner, node, unbounded(), log)
	listener := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		node.begun <- struct{}{}
		named, rest, _ := nip34.ParsePath(r.URL.EscapedPath())
		server.Serve(w, r, named, rest)
		node.ended <- struct{}{}
	}))
	for _, adjust := range adjustments {
		adjust(server, listener.Config)
	}
	listener.Start()
	t.Cleanup(listener.Close)
	node.url = listener.URL + repository.Path()
	return node
}

func (node *node) follow(policy policy) {
	node.mutex.Lock()
	defer node.mutex.Unlock()
	node.policy = policy
}

func (node *node) totals() (pushes int, storedBytes int64) {
	node.mutex.Lock()
	defer node.mutex.Unlock()
	return node.pushes, node.storedBytes
}

func (node *node) Push(_ context.Context, repository nip34.Repository, commands []nip34.Command,
	receive func(messages.PushPermit) (int64, error),
) (messages.PushReport, error) {
	node.mutex.Lock()
	defer node.mutex.Unlock()
	node.pushes++
	if node.policy.refusal != "" {
		return messages.PushReport{Refusal: node.policy.refusal}, nil
	}
	refs, _, err := node.repositories.Refs(repository)
	if err != nil {
		return messages.PushReport{}, err
	}
	for _, command := range commands {
		if refs.Tips[command.Name] = command.Target; command.Target == "" {
			delete(refs.Tips, command.Name)
		}
	}
	types, err := node.repositories.Objects(repository, refs.Objects())
	if err != nil {
		return messages.PushReport{}, err
	}
	permit := messages.PushPermit{MaxBytes: limits.GiB, Limit: "the test's limit"}
	if node.policy.maxBytes > 0 {
		permit.MaxBytes = node.policy.maxBytes
	}
	for _, id := range refs.Objects() {
		if types[id] == "" {
			permit.Missing = append(permit.Missing, id)
		}
	}
	storedBytes, err := receive(permit)
	if err == nil && node.policy.received != nil {
		err = node.policy.received()
	}
	if err != nil {
		return messages.PushReport{}, err
	}
	node.storedBytes += storedBytes
	return messages.PushReport{Awaited: node.policy.awaited}, node.repositories.SetRefs(repository, refs)
}

func (node *node) checkRefs(want nip34.Refs) {
	node.t.Helper()
	if got := gittest.LsRemote(node.t, node.url); !got.Equal(want) {
		node.t.Errorf("the node shows %v, want %v", got, want)
	}
}

// open sends a request with headers given as names and values in turn.
func (node *node) open(method, rest string, body io.Reader, headers ...string) *http.Response {
	node.t.Helper()
	request, err := http.NewRequestWithContext(node.t.Context(), method, node.url+rest, body)
	must(node.t, err)
	for index := 0; index < len(headers); index += 2 {
		request.Header.Set(headers[index], headers[index+1])
	}
	response, err := http.DefaultClient.Do(request)
	must(node.t, err)
	return response
}

type answer struct {
	status int
	header http.Header
	body   string
}

func (node *node) ask(method, rest, body string, headers ...string) answer {
	node.t.Helper()
	response := node.open(method, rest, strings.NewReader(body), headers...)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(node.t, err)
	if bytes.Contains(text, []byte(node.root)) {
		node.t.Errorf("a local path is in %q", text)
	}
	return answer{response.StatusCode, response.Header, string(text)}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func packet(text string) string { return fmt.Sprintf("%04x%s", len(text)+4, text) }

// create is the start of a push that makes main.
func create(id nip34.ObjectID, capabilities string) string {
	return packet(noObject+" "+string(id)+" refs/heads/main\x00"+capabilities) + "0000"
}

func zipped(text string) string {
	var output strings.Builder
	deflater := gzip.NewWriter(&output)
	_, _ = io.WriteString(deflater, text)
	_ = deflater.Close()
	return output.String()
}

func noise(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return content
}
