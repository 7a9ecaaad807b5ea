package e2e

import (
	"cmp"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/boot/admin"
	"graspd/boot/config"
	"graspd/boot/httpauth"
	"graspd/boot/report"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// remoteAdmin calls NIP-86, each time a second later, so that no call is a replay.
type remoteAdmin struct {
	node   *node
	secret wire.Secret
	at     time.Time
}

func startAdministered(t *testing.T) *remoteAdmin {
	secret, err := wire.NewSecret()
	node := startNode(t, func(settings *config.Config) { settings.Admins = []wire.PubKey{secret.Public()} })
	node.check(err)
	return &remoteAdmin{node: node, secret: secret, at: time.Now()}
}

func (remote *remoteAdmin) sign(secret wire.Secret, payload []byte) string {
	remote.at = remote.at.Add(time.Second)
	header, err := httpauth.Sign(secret, httpauth.Request{URL: remote.node.site.RelayURL(), Method: http.MethodPost, Payload: payload}, remote.at)
	remote.node.check(err)
	return header
}

func (remote *remoteAdmin) post(header, body string, status int, words string) {
	node := remote.node
	node.t.Helper()
	request, err := http.NewRequestWithContext(node.ctx, http.MethodPost, node.site.URL(), strings.NewReader(body))
	node.check(err)
	request.Close, request.Header = true, http.Header{"Content-Type": {admin.MediaType + "; charset=utf-8"}, "Authorization": {header}}
	response, err := http.DefaultClient.Do(request)
	node.check(err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if node.check(err); response.StatusCode != status || !strings.Contains(string(answer), words) || response.Header.Get("Access-Control-Allow-Origin") != "*" {
		node.t.Fatalf("%.100s gave %d %s %v, want %d …%s…", body, response.StatusCode, answer, response.Header, status, words)
	}
}

// call wants true, unless it is given other words.
func (remote *remoteAdmin) call(method, params, words string) {
	remote.node.t.Helper()
	body := `{"method":"` + method + `","params":[` + params + `]}`
	remote.post(remote.sign(remote.secret, []byte(body)), body, http.StatusOK, cmp.Or(words, `{"result":true}`))
}

func TestAnAdminChangesThePolicyByNIP86(t *testing.T) {
	remote := startAdministered(t)
	node := remote.node
	project, author := node.host("tool"), node.newPerson()
	issue := node.publish(project.issue(author, "a bug"), wire.Served)
	key, id := `"`+author.secret.Public().String()+`"`, `"`+issue.ID.String()+`"`

	remote.call("supportedmethods", "", `["allowevent","allowpubkey","banevent","banpubkey","blockip",`)
	remote.call("banpubkey", key+`,"spam"`, "")
	node.expectUnserved(issue)
	node.expectWhy(issue.ID.String(), report.Withheld, remote.secret.Public().Npub()+" banned its author")
	remote.call("listbannedpubkeys", "", `[{"pubkey":`+key+`,"reason":"spam"}]`)
	remote.call("allowpubkey", key+",null", "")
	node.expectServed(issue)
	remote.call("allowpubkey", key, "no whitelist")
	remote.call("listbannedpubkeys", "", `{"result":[]}`)

	remote.call("banevent", id, "")
	node.expectUnserved(issue)
	remote.call("listbannedevents", "", `[{"id":`+id+`}]`)
	remote.call("allowevent", id, "")
	node.expectServed(issue)

	remote.call("blockip", `"::ffff:192.0.2.7"`, "")
	remote.call("listblockedips", "", `[{"ip":"192.0.2.7"}]`)
	remote.call("unblockip", `"192.0.2.7"`, "")
	remote.call("listblockedips", "", `{"result":[]}`)

	remote.call("unallowpubkey", `"bob"`, "not a valid key")
	remote.call("banpubkey", "7", "both as strings")
	remote.call("allowkind", "1", "not supported")
}

func TestAllowingByNIP86MakesAMemberOfAPrivateNode(t *testing.T) {
	remote := startAdministered(t)
	node, founder, newcomer := remote.node, wire.PubKey{1}, wire.PubKey{2}
	node.restartWithFlags("--private-mode", "--private-members="+founder.Npub(), "--admins="+remote.secret.Public().Npub())
	remote.at = time.Now()
	isMember := func() bool {
		return slices.ContainsFunc(node.listedPolicy().Entries, func(entry report.Entry) bool { return entry.Item == policy.Member(newcomer) })
	}
	if remote.call("allowpubkey", `"`+newcomer.String()+`"`, ""); !isMember() {
		t.Error("the key is not a member")
	}
	remote.call("listallowedpubkeys", "", `[{"pubkey":"`+founder.String()+`"},{"pubkey":"`+newcomer.String()+`"}]`)
	if remote.call("unallowpubkey", `"`+newcomer.String()+`"`, ""); isMember() {
		t.Error("the key is still a member")
	}
	remote.call("unallowpubkey", `"`+founder.String()+`"`, "--private-members")
}

func TestNIP86TakesOnlyAnAdminsFreshSignatureOfTheBody(t *testing.T) {
	remote := startAdministered(t)
	node := remote.node
	const body = `{"method":"blockip","params":["192.0.2.1"]}`
	remote.post("", body, http.StatusUnauthorized, "NIP-98")
	remote.post(remote.sign(node.newPerson().secret, []byte(body)), body, http.StatusUnauthorized, "not an admin")
	remote.post(remote.sign(remote.secret, nil), body, http.StatusUnauthorized, "payload")
	remote.post(remote.sign(remote.secret, nil), "", http.StatusUnauthorized, "payload")
	remote.post(remote.sign(remote.secret, []byte("{}")), body, http.StatusUnauthorized, "payload")
	remote.post("", strings.Repeat(" ", limits.AdminRequestBytes+1), http.StatusRequestEntityTooLarge, "at most")
	remote.call("listblockedips", "", `{"result":[]}`)

	header := remote.sign(remote.secret, []byte(body))
	remote.post(header, body, http.StatusOK, "true")
	remote.post(header, body, http.StatusUnauthorized, "has been used")
	early := remoteAdmin{node: node, at: time.Now().Add(-2 * time.Second)}
	header = early.sign(remote.secret, []byte(body))
	node.stop()
	node.start()
	remote.post(header, body, http.StatusUnauthorized, "before the node started")

	node.operate(admin.Ban, remote.secret.Public().Npub())
	remote.at = time.Now()
	remote.post(remote.sign(remote.secret, []byte(body)), body, http.StatusUnauthorized, "not an admin")
}
