package compat

import (
	"encoding"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/report"
)

var update = flag.Bool("update", false, "add new names to the lists in testdata/promises")

// expectPromised compares what there is now with a list that only grows.
func (node *node) expectPromised(list string, present []string) {
	node.Helper()
	path := "testdata/promises/" + list + ".txt"
	text, err := os.ReadFile(path)
	node.check(err)
	promised := strings.FieldsFunc(string(text), func(c rune) bool { return c == '\n' })
	if *update {
		promised = slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, present))))
		node.check(os.WriteFile(path, []byte(strings.Join(promised, "\n")+"\n"), 0o600))
	}
	for _, line := range promised {
		if !slices.Contains(present, line) {
			node.Errorf("%s promises %q, which has gone; see docs/compatibility.md", path, line)
		}
	}
	for _, line := range present {
		if !slices.Contains(promised, line) {
			node.Errorf("%q is new; to promise it, run: go test ./boot/compat -run Stay -update", line)
		}
	}
}

var (
	listedCommands = regexp.MustCompile(`(?s)\nAvailable Commands:(\n.*?)\n\n`)
	listedCommand  = regexp.MustCompile(`\n  (\S+)`)
	listedFlag     = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--\S+)`)
)

// commandsBelow lists a command, its flags and those of its subcommands, as its help does.
func (node *node) commandsBelow(words ...string) []string {
	help, command := node.graspd(append(words, "--help")...), strings.Join(append([]string{"graspd"}, words...), " ")
	lines := []string{command}
	_, flags, _ := strings.Cut(help, "\nFlags:\n")
	for _, match := range listedFlag.FindAllStringSubmatch(flags, -1) {
		for _, name := range match[1:] {
			if name != "" && match[2] != "--help" {
				lines = append(lines, command+" "+name)
			}
		}
	}
	for _, match := range listedCommand.FindAllStringSubmatch(listedCommands.FindString(help), -1) {
		lines = append(lines, node.commandsBelow(slices.Concat(words, match[1:])...)...)
	}
	return lines
}

func TestCommandsAndFlagsStay(t *testing.T) {
	t.Parallel()
	node := newNode(t)
	node.expectPromised("commands", node.commandsBelow())
}

// fieldsOf lists the paths to a type's JSON values, with their sorts.
func fieldsOf(path string, of reflect.Type) (lines []string) {
	switch kind := of.Kind(); {
	case kind == reflect.String, of.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return []string{path + " string"}
	case kind == reflect.Bool:
		return []string{path + " boolean"}
	case kind >= reflect.Int && kind <= reflect.Float64:
		return []string{path + " number"}
	case kind == reflect.Pointer:
		return fieldsOf(path, of.Elem())
	case kind == reflect.Slice:
		return fieldsOf(path+"[]", of.Elem())
	}
	for field := range of.Fields() {
		switch name, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
		case name == "-" || !field.IsExported():
		case name != "":
			lines = append(lines, fieldsOf(path+"."+name, field.Type)...)
		case field.Anonymous:
			lines = append(lines, fieldsOf(path, field.Type)...)
		default:
			lines = append(lines, fieldsOf(path+"."+field.Name, field.Type)...)
		}
	}
	return lines
}

// The fields are read from the types, since no one answer has them all.
func TestJSONFieldsStay(t *testing.T) {
	newNode(t).expectPromised("json", slices.Concat(
		fieldsOf("status ", reflect.TypeFor[report.Status]()),
		fieldsOf("why ", reflect.TypeFor[report.Why]()),
		fieldsOf("policy list ", reflect.TypeFor[report.Policy]()),
		fieldsOf("policy, link role ", reflect.TypeFor[report.Change]()),
		fieldsOf("purge ", reflect.TypeFor[report.Purge]()),
		fieldsOf("link status ", reflect.TypeFor[report.Links]()),
		fieldsOf("link verify ", reflect.TypeFor[report.Verification]()),
		fieldsOf("config ", reflect.TypeFor[config.Explanation]()),
	))
}

// routes are requests as "METHOD PATH", and perhaps a header. A POST carries a flush packet.
var routes = []string{
	"GET /", "GET / " + acceptInformation, "POST / Content-Type: application/nostr+json+rpc", "OPTIONS /",
	"GET /healthz", "GET /metrics", "GET /robots.txt", "GET /status",
	"GET /REPOSITORY", "GET /REPOSITORY.git", "GET /REPOSITORY.git/raw/README.md",
	"GET /REPOSITORY.git/info/refs?service=git-upload-pack", "POST /REPOSITORY.git/git-upload-pack",
	"GET /REPOSITORY.git/info/refs?service=git-receive-pack", "POST /REPOSITORY.git/git-receive-pack",
	"GET /prs/REPOSITORY.git",
	"GET /prs/REPOSITORY.git/info/refs?service=git-upload-pack", "POST /prs/REPOSITORY.git/git-upload-pack",
	"GET /prs/REPOSITORY.git/info/refs?service=git-receive-pack", "POST /prs/REPOSITORY.git/git-receive-pack",
}

func (node *node) routesOf(project *project) (lines []string) {
	path := strings.TrimSuffix(project.repository.Path(), ".git")
	for _, route := range routes {
		parts, body := strings.SplitN(strings.Replace(route, "/REPOSITORY", path, 1), " ", 3), ""
		if parts[0] == http.MethodPost {
			body = "0000"
		}
		answer := node.request(parts[0], parts[1], body, parts[2:]...)
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s -> %d %s", route, answer.status, answer.mediaType)))
	}
	return lines
}

func (node *node) information() []string {
	var document map[string]json.RawMessage
	var limitation map[string]json.RawMessage
	node.check(json.Unmarshal([]byte(node.request(http.MethodGet, "/", "", acceptInformation).body), &document))
	node.check(json.Unmarshal(document["limitation"], &limitation))
	lines := slices.Collect(maps.Keys(document))
	for name := range limitation {
		lines = append(lines, "limitation."+name)
	}
	return lines
}

var (
	// A family's type is followed by its first series.
	family = regexp.MustCompile(`(?m)^# TYPE ((?:graspd|purgatory)_\w+ \w+)\n\w+(\{.*\})?`)
	label  = regexp.MustCompile(`(\w+)="[^"]*"`)
)

// metrics lists each name with its type, and with each of its labels.
func (node *node) metrics() (lines []string) {
	for _, match := range family.FindAllStringSubmatch(node.request(http.MethodGet, "/metrics", "").body, -1) {
		lines = append(lines, match[1])
		for _, pair := range label.FindAllStringSubmatch(match[2], -1) {
			lines = append(lines, match[1]+" by "+pair[1])
		}
	}
	return lines
}

func TestRoutesAndMetricsStay(t *testing.T) {
	t.Parallel()
	// Some fields and metrics show only on a node with a ban, a quota, a link and a peer. Neither of those need answer.
	node, peer := newNode(t), httptest.NewServer(http.NotFoundHandler())
	defer peer.Close()
	node.graspd("link", "key")
	node.start("--domain", domain, "--grasp06-enable", "--admins", node.newPerson().npub(), "--event-blacklist", node.newPerson().npub(),
		"--quota-node-event-bytes", "1GiB", "--link-listen", "127.0.0.1:0", "--link-peers", "standby:reader:"+newNode(t).graspd("link", "key"))
	project := node.newProject("tool")
	project.announce(nostr.Tag{"relays", "ws://" + peer.Listener.Addr().String()})
	project.push()
	node.eventually("the relay is a peer", func() bool { return slices.Contains(node.metrics(), "graspd_peer_connections gauge") })

	node.expectPromised("routes", node.routesOf(project))
	node.expectPromised("nip11", node.information())
	node.expectPromised("metrics", node.metrics())
}
