package e2e

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"
	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/httpauth"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// The roles, in the order of the tables' columns. On the private node the
// banned key and the maintainer are members too, and the admin is not.
var roles = []string{"stranger", "banned", "member", "maintainer", "admin"}

// access is one thing to try, and what each role gets on each kind of node.
type access struct {
	name            string
	try             func(*visitor) string
	public, private string
}

const (
	everyone    = "ok ok ok ok ok"
	notBanned   = "ok blocked ok ok ok"
	onlyMembers = "out out ok ok out"
	// secretName is the repository's, which no outsider may be shown.
	secretName = "skunkworks"
	gitMembers = "401 401 200 200 401"
	all200     = "200 200 200 200 200"
)

var accesses = []access{
	{"REQ", func(v *visitor) string { return v.ask(`["REQ","s",{"kinds":[30617]}]`) }, everyone, onlyMembers},
	{"COUNT", func(v *visitor) string { return v.ask(`["COUNT","s",{"kinds":[30617]}]`) }, everyone, onlyMembers},
	{"NEG-OPEN", func(v *visitor) string { return v.ask(`["NEG-OPEN","s",{"kinds":[30617]},"6100000200"]`) }, everyone, onlyMembers},
	{"NEG-MSG with no session", func(v *visitor) string {
		return v.ask(`["NEG-MSG","s","6100000200"]`)
	}, "closed closed closed closed closed", "closed closed closed closed closed"},
	{"an issue", func(v *visitor) string { return v.offer(kindIssue, v.project.tag()) }, notBanned, onlyMembers},
	{"a protected issue", func(v *visitor) string { return v.offer(kindIssue, v.project.tag(), nostr.Tag{"-"}) }, notBanned, onlyMembers},
	{"a server list", func(v *visitor) string { return v.offer(wire.KindServerList) }, notBanned, onlyMembers},
	{"a pull request", func(v *visitor) string {
		return v.offer(wire.KindPullRequest, v.project.tag(), nostr.Tag{"c", string(v.tip)})
	}, notBanned, onlyMembers},
	{"an announcement", func(v *visitor) string {
		return v.send(v.projectOf(v.person, "own", v.project.WorkingCopy).announcement())
	}, "purgatory blocked purgatory purgatory purgatory", "out out purgatory purgatory out"},
	{"a state", func(v *visitor) string {
		return v.offer(wire.KindState, nostr.Tag{"d", secretName}, nostr.Tag{"refs/heads/main", string(v.tip)})
	}, "restricted blocked restricted ok restricted", "out out restricted ok out"},
	{"a deletion of the maintainer's issue", func(v *visitor) string {
		return v.offer(wire.KindDeletion, nostr.Tag{"e", v.issue.ID.String()})
	}, "restricted blocked restricted ok restricted", "out out restricted ok out"},

	{"the landing page", func(v *visitor) string { return v.fetch(http.MethodGet, "/?q=skunk", nil) }, all200, all200},
	{"NIP-11", func(v *visitor) string { return v.fetch(http.MethodGet, "/", nil, "Accept", "application/nostr+json") }, all200, all200},
	{"/healthz", func(v *visitor) string { return v.fetch(http.MethodGet, "/healthz", nil) }, all200, all200},
	{"/status", func(v *visitor) string { return v.fetch(http.MethodGet, "/status", nil) }, all200, "401 401 401 401 401"},
	{"/metrics", func(v *visitor) string { return v.fetch(http.MethodGet, "/metrics", nil) }, all200, "401 401 401 401 401"},
	{"OPTIONS", func(v *visitor) string { return v.fetch(http.MethodOptions, v.path(""), nil) }, "204 204 204 204 204", "204 204 204 204 204"},
	{"a repository's page", func(v *visitor) string { return v.fetch(http.MethodGet, v.path(""), nil) }, all200, gitMembers},
	{"a raw file", func(v *visitor) string { return v.fetch(http.MethodGet, v.path("/raw/"+v.file), nil) }, all200, gitMembers},
	{"the refs for a fetch", func(v *visitor) string {
		return v.fetch(http.MethodGet, v.path("/info/refs?service=git-upload-pack"), nil)
	}, all200, gitMembers},
	{"the refs for a push", func(v *visitor) string {
		return v.fetch(http.MethodGet, v.path("/info/refs?service=git-receive-pack"), nil)
	}, all200, gitMembers},
	{"a fetch", func(v *visitor) string { return v.post("git-upload-pack") }, all200, gitMembers},
	{"a push", func(v *visitor) string { return v.post("git-receive-pack") }, all200, gitMembers},
	{"a repository that is not there", func(v *visitor) string {
		return v.fetch(http.MethodGet, "/"+v.project.repository.Owner.Npub()+"/absent.git/info/refs?service=git-upload-pack", nil)
	}, "404 404 404 404 404", "401 401 404 404 401"},
	{"NIP-86", func(v *visitor) string {
		return v.fetch(http.MethodPost, "/", []byte(`{"method":"listbannedpubkeys","params":[]}`), "Content-Type", "application/nostr+json+rpc")
	}, "401 401 401 401 200", "401 401 401 401 200"},
}

func TestEveryRouteAndMessageForEveryRole(t *testing.T) {
	t.Parallel()
	for name, private := range map[string]bool{"public": false, "private": true} {
		t.Run(name, func(t *testing.T) {
			visitors := newVisitors(t, private)
			for _, each := range accesses {
				var got []string
				for _, visitor := range visitors {
					got = append(got, each.try(visitor))
				}
				if want := map[bool]string{false: each.public, true: each.private}[private]; strings.Join(got, " ") != want {
					t.Errorf("%s: %v get %v, want %s", each.name, roles, got, want)
				}
			}
		})
	}
}

// visitor is one role at a node that hosts the maintainer's project.
type visitor struct {
	*node
	person   person
	outsider bool
	project  *project
	tip      nip34.ObjectID
	file     string
	issue    *wire.Event
}

// newVisitors fills a public node, and then restarts it with the policy.
func newVisitors(t *testing.T, private bool) (visitors []*visitor) {
	node := startNode(t)
	project := node.host(secretName)
	issue := node.publish(project.issue(project.owner, secretName), wire.Served)
	file, _, _ := strings.Cut(project.Git("ls-tree", "-r", "--name-only", "HEAD"), "\n")
	configure := func(item policy.Item) { node.settings.Policy = append(node.settings.Policy, policy.Entry{Item: item}) }
	for _, role := range roles {
		v := &visitor{node: node, person: node.newPerson(), project: project, tip: project.Resolve("HEAD"), file: file, issue: issue}
		if role == "maintainer" {
			v.person = project.owner
		}
		key := v.person.secret.Public()
		switch role {
		case "banned":
			configure(policy.BannedKey(key))
		case "admin":
			node.settings.Admins = []wire.PubKey{key}
		}
		if private && role != "stranger" && role != "admin" {
			configure(policy.Member(key))
		}
		v.outsider, visitors = private && role != "member" && role != "maintainer", append(visitors, v)
	}
	if private {
		configure(policy.InMode(policy.PrivateMode))
	}
	node.stop()
	node.start()
	return visitors
}

func (v *visitor) seen(text []byte) {
	v.t.Helper()
	for _, secret := range []string{secretName, v.project.repository.Owner.Npub(), v.project.repository.Owner.String(), string(v.tip)} {
		if v.outsider && bytes.Contains(text, []byte(secret)) {
			v.t.Errorf("an outsider was shown %s in %.300s", secret, text)
		}
	}
}

func (v *visitor) path(rest string) string { return v.project.repository.Path() + rest }

func (v *visitor) post(service string) string {
	return v.fetch(http.MethodPost, v.path("/"+service), []byte("0000"), "Content-Type", "application/x-"+service+"-request")
}

// fetch returns the status of a request that is signed as well as the visitor can.
func (v *visitor) fetch(method, path string, body []byte, header ...string) string {
	v.t.Helper()
	signed := httpauth.Request{URL: v.site.URL(), Method: method, Payload: body}
	if root, _, isGit := strings.Cut(path, ".git"); isGit {
		signed = httpauth.ForRepository(v.site.URL() + root + ".git")
	}
	proof, err := httpauth.Sign(v.person.secret, signed, time.Now())
	v.check(err)
	request, err := http.NewRequestWithContext(v.ctx, method, v.site.URL()+path, bytes.NewReader(body))
	v.check(err)
	request.Close = true
	for pair := range slices.Chunk(append(header, "Authorization", proof), 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := http.DefaultClient.Do(request)
	v.check(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	v.check(err)
	if v.seen(text); response.Header.Get("Access-Control-Allow-Origin") != "*" {
		v.t.Errorf("%s %s has no CORS header", method, path)
	}
	return strconv.Itoa(response.StatusCode)
}

func (v *visitor) offer(kind wire.Kind, tags ...nostr.Tag) string {
	return v.send(v.person.sign(kind, "", tags...))
}

func (v *visitor) send(event *wire.Event) string {
	return v.ask(`["EVENT",` + string(event.JSON) + `]`)
}

// ask sends a frame over a new websocket, signing in and sending it again if it
// must. It returns the answer's prefix, "ok" for none, or "out" if signing in is refused.
func (v *visitor) ask(frame string) string {
	v.t.Helper()
	socket, buffered, _, err := ws.Dial(v.ctx, v.site.RelayURL())
	v.check(err)
	defer socket.Close()
	v.check(socket.SetDeadline(time.Now().Add(patience)))
	line := &line{visitor: v, Conn: socket, Reader: socket}
	if buffered != nil {
		line.Reader = buffered
	}
	answer := line.exchange(frame)
	if answer != "auth-required" {
		return answer
	}
	for line.challenge == "" {
		line.hear()
	}
	proof, err := v.person.secret.Sign(wire.Draft{
		Kind: wire.KindAuthentication, CreatedAt: wire.TimestampOf(time.Now()),
		Tags: nostr.Tags{{"relay", v.site.RelayURL()}, {"challenge", line.challenge}},
	})
	v.check(err)
	if line.exchange(`["AUTH",`+string(proof.JSON)+`]`) != "ok" {
		return "out"
	}
	return line.exchange(frame)
}

// line is a websocket that is read without the node's own parser.
type line struct {
	*visitor
	net.Conn
	io.Reader
	challenge string
}

func (l *line) Read(data []byte) (int, error) { return l.Reader.Read(data) }

func (l *line) exchange(frame string) (answer string) {
	l.check(wsutil.WriteClientText(l.Conn, []byte(frame)))
	for answer == "" {
		answer = l.hear()
	}
	return answer
}

// hear returns "" for a frame that ends no exchange.
func (l *line) hear() string {
	data, err := wsutil.ReadServerText(l)
	l.check(err)
	l.seen(data)
	var parts []json.RawMessage
	l.check(json.Unmarshal(data, &parts))
	var kind, last string
	l.check(json.Unmarshal(parts[0], &kind))
	_ = json.Unmarshal(parts[len(parts)-1], &last) // not every frame ends in text
	switch prefix, _, _ := strings.Cut(last, ":"); kind {
	case "AUTH":
		l.challenge = last
		return ""
	case "EVENT":
		return ""
	case "EOSE", "COUNT", "NEG-MSG":
		return "ok"
	default:
		return cmp.Or(prefix, "ok")
	}
}
