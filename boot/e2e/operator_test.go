package e2e

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"github.com/spf13/pflag"

	"graspd/boot/admin"
	"graspd/boot/config"
	"graspd/boot/report"
	"graspd/boot/server"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// restartWithFlags replaces all the settings but the node's place.
func (node *node) restartWithFlags(args ...string) {
	node.t.Helper()
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	config.AddFlags(flags)
	node.check(flags.Parse(append(args, "--data-dir", node.settings.DataDir, "--bind-address", node.settings.BindAddress)))
	settings, _, err := config.Load(flags, nil)
	node.check(err)
	node.stop()
	node.settings = settings
	node.start()
}

func (node *node) askChange(request admin.Request) (report.Change, error) {
	request.By = "operator"
	return server.ChangePolicy.Call(node.ctx, node.operatorSocket(), request)
}

func (node *node) operate(verb admin.Verb, name string) report.Change {
	node.t.Helper()
	change, err := node.askChange(admin.Request{Verb: verb, Name: admin.Name{Text: name}, Reason: "a test"})
	if node.check(err); !change.Changed {
		node.t.Fatalf("%s changed nothing: %s", verb, change.Summary)
	}
	return change
}

func (node *node) expectNoEffect(verb admin.Verb, name, words string) {
	node.t.Helper()
	if _, err := node.askChange(admin.Request{Verb: verb, Name: admin.Name{Text: name}}); err == nil || !strings.Contains(err.Error(), words) {
		node.t.Fatalf("%s gave %v, want …%s…", verb, err, words)
	}
}

func (node *node) listedPolicy() report.Policy {
	node.t.Helper()
	listing, err := server.ListPolicy.Call(node.ctx, node.operatorSocket(), struct{}{})
	node.check(err)
	return listing
}

// purgeNamed returns what it said it would erase.
func (node *node) purgeNamed(name string) string {
	node.t.Helper()
	plan, err := server.PlanPurge.Call(node.ctx, node.operatorSocket(), admin.Name{Text: name})
	node.check(err)
	_, err = server.Purge.Call(node.ctx, node.operatorSocket(), admin.Order{Plan: plan, By: "operator"})
	node.check(err)
	return strings.Join(plan.Erases, "; ")
}

func (project *project) expectNotFound() {
	project.node.t.Helper()
	if status, _ := project.node.get(project.url + "/info/refs?service=git-upload-pack"); status != http.StatusNotFound {
		project.node.t.Fatalf("the repository answers with %d", status)
	}
}

func (project *project) erased() bool {
	_, err := os.Stat(project.folder())
	return errors.Is(err, fs.ErrNotExist)
}

func TestALiveBanOutlastsARestartAndItsLiftingNeedsNoPush(t *testing.T) {
	node := startNode(t)
	project := node.newProject("my tool")
	announcement := node.publish(project.announcement(), wire.Held)
	state := project.pushState()
	issue := node.publish(project.issue(node.newPerson(), "a bug"), wire.Served)

	node.operate(admin.Ban, project.repository.Owner.Npub()+"/my%20tool.git")
	node.stop()
	node.start()
	project.expectNotFound()
	node.expectUnserved(announcement, state, issue)
	listing := node.listedPolicy()
	if ban := listing.Entries[0]; ban.Name != project.repository.Owner.Npub()+"/my tool" || ban.Source != policy.Live || ban.By != "operator" || ban.At.IsZero() {
		t.Errorf("the ban is listed as %+v", ban)
	}
	why := node.expectWhy(project.url, report.Withheld, "operator banned this repository", `"a test"`, "policy unban "+project.url)
	if len(listing.Departed) != 1 || !listing.Departed[0].EraseAt.Equal(why.KeptUntil) || time.Until(why.KeptUntil) < 89*24*time.Hour {
		t.Errorf("departed: %+v, and kept until %v", listing.Departed, why.KeptUntil)
	}
	node.expectWhy(issue.ID.String(), report.Withheld, project.repository.String(), "kept until")
	node.expectWhy(state.ID.String(), report.Withheld, "no longer served")

	node.operate(admin.Unban, project.url)
	node.expectServed(announcement, state, issue)
	project.expectClone()
	if departed := node.listedPolicy().Departed; len(departed) > 0 {
		t.Errorf("still departed: %+v", departed)
	}
}

func TestTheBlacklistFlagsTakeAwayAndGiveBack(t *testing.T) {
	node := startNode(t)
	banned, kept, spammer := node.host("bad"), node.host("good"), node.newPerson()
	spam, npub := node.publish(kept.issue(spammer, "spam"), wire.Served), spammer.secret.Public().Npub()

	node.restartWithFlags("--repository-blacklist=bad", "--event-blacklist="+npub)
	banned.expectNotFound()
	kept.expectClone()
	node.expectUnserved(spam)
	more := node.publish(kept.issue(spammer, "more"), wire.Verdict{Prefix: wire.Blocked})
	node.expectWhy(spam.ID.String(), report.Withheld, "--event-blacklist bans its author", "kept until")
	node.expectWhy(more.ID.String(), report.Refused, "take it out of --event-blacklist")
	node.expectWhy(npub+"/new", report.Refused, "would refuse it")
	node.expectNoEffect(admin.Unban, npub, "--event-blacklist")
	node.operate(admin.Ban, banned.url)
	if change := node.operate(admin.Unban, banned.url); len(change.Notes) != 1 {
		t.Errorf("the wider ban is not mentioned: %+v", change)
	}

	node.restartWithFlags()
	node.expectServed(spam)
	banned.expectClone()
}

func TestTheWhitelistAdmitsOnlyNewRepositories(t *testing.T) {
	node := startNode(t)
	old, unlisted := node.host("old"), node.newProject("unlisted")
	node.expectNoEffect(admin.Allow, "unlisted", "--repository-whitelist")
	node.expectNoEffect(admin.AddMember, old.repository.Owner.Npub(), "--private-mode")

	node.restartWithFlags("--repository-whitelist=listed")
	old.expectClone()
	node.host("listed")
	node.publish(unlisted.announcement(), wire.Verdict{Prefix: wire.Restricted})
	node.expectWhy(unlisted.url, report.Refused, "graspd policy allow "+unlisted.url)
	node.operate(admin.Allow, unlisted.repository.Owner.String())
	unlisted.announceAndPush()
	node.operate(admin.Disallow, unlisted.repository.Owner.Npub())
	node.publish(node.projectOf(unlisted.owner, "second", unlisted.WorkingCopy).announcement(), wire.Verdict{Prefix: wire.Restricted})
	node.expectNoEffect(admin.Disallow, "listed", "--repository-whitelist")
}

func TestALiveQuotaOverridesItsFlagForOneOwner(t *testing.T) {
	node := startNode(t)
	node.restartWithFlags("--quota-owner-repositories=1", "--quota-node-repositories=3")
	first := node.host("first")
	another := func(verdict wire.Verdict) *wire.Event {
		return node.publish(node.projectOf(first.owner, "second", first.WorkingCopy).announcement(), verdict)
	}
	node.expectWhy(another(wire.Verdict{Prefix: wire.Restricted}).ID.String(), report.Refused, "graspd policy quota owner-repositories")
	_, err := node.askChange(admin.Request{Verb: admin.SetQuota, Quota: policy.OwnerRepositories, Amount: 2, Name: admin.Name{Text: first.repository.Owner.Npub()}})
	node.check(err)
	another(wire.Held)
	node.publish(node.newProject("third").announcement(), wire.Held)
	fourth := node.publish(node.newProject("fourth").announcement(), wire.Verdict{Prefix: wire.Restricted})
	node.expectWhy(fourth.ID.String(), report.Refused, "graspd policy quota node-repositories")
}

func TestTheRetentionFlagEndsAHolding(t *testing.T) {
	node := startNode(t)
	node.restartWithFlags("--holding-retention-secs=1")
	project := node.host("tool")
	issue := node.publish(project.issue(node.newPerson(), "a bug"), wire.Served)
	state := node.expectWhy(project.url, report.Served).Event
	node.operate(admin.Ban, project.url)
	node.expectWhy(issue.ID.String(), report.Expired, "retention time ran out")
	node.expectWhy(state.ID.String(), report.Expired, "The state was")
	node.eventually("the repository is erased", project.erased)
}

func TestWhyExplainsDeparturesUnlessDeletionsAreIgnored(t *testing.T) {
	node := startNode(t)
	node.restartWithFlags("--deletion-request-disrespector")
	archived := node.host("archived")
	node.publish(archived.owner.sign(wire.KindDeletion, "", archived.tag()), wire.Served)
	archived.expectClone()

	node.restartWithFlags()
	deleted, moved, vanishing := node.host("deleted"), node.host("moved"), node.host("vanishing")
	node.publish(deleted.owner.sign(wire.KindDeletion, "", deleted.tag()), wire.Served)
	node.expectWhy(deleted.url, report.Deleted, "kept until", "no new push")
	_, err := node.relay.Publish(node.ctx, moved.owner.sign(wire.KindAnnouncement, "", nostr.Tag{"d", "moved"}))
	node.check(err)
	node.expectWhy(moved.url, report.NotHosted, "kept until", "no new push")

	issue := node.publish(archived.issue(vanishing.owner, "a bug"), wire.Served)
	request := node.publish(vanishing.owner.sign(wire.KindVanish, "", nostr.Tag{"relay", "ALL_RELAYS"}), wire.Served)
	node.expectWhy(issue.ID.String(), report.Deleted, "asked to vanish", request.ID.String())
	node.expectWhy(vanishing.url, report.Deleted, "asked to vanish", "kept until")
}

func TestAPurgeErasesWhatItSaidAndNoMore(t *testing.T) {
	node := startNode(t)
	project, other, author := node.newProject("tool"), node.host("other"), node.newPerson()
	announcement := node.publish(project.announcement(), wire.Held)
	state := project.pushState()
	issue := node.publish(project.issue(author, "a bug"), wire.Served)
	reply := node.publish(author.sign(1111, "indeed", nostr.Tag{"e", issue.ID.String()}), wire.Served)
	common := node.publish(project.issue(author, "in both", other.tag()), wire.Served)
	doxx := node.publish(other.issue(author, "an address"), wire.Served)

	if said := node.purgeNamed(doxx.ID.String()); !strings.Contains(said, doxx.ID.String()) {
		t.Errorf("it said %q", said)
	}
	node.expectUnserved(doxx)
	node.publish(doxx, wire.Verdict{Prefix: wire.Blocked})

	said := node.purgeNamed(project.url)
	if slices.ContainsFunc([]string{project.repository.String(), "1 announcement", "2 events", "1 state"}, func(part string) bool { return !strings.Contains(said, part) }) {
		t.Errorf("it said %q", said)
	}
	if !project.erased() {
		t.Error("the repository is still on disk")
	}
	node.expectWhy(project.url, report.Purged, "The operator purged")
	node.expectWhy(reply.ID.String(), report.Purged)
	node.expectWhy(state.ID.String(), report.Purged, "state was erased by a purge")
	node.stop()
	node.start()
	node.expectWhy(project.url, report.Purged)
	node.expectWhy(doxx.ID.String(), report.Purged, "operator purged the event")
	for _, event := range []*wire.Event{announcement, state, issue, reply} {
		node.expectWhy(event.ID.String(), report.Unknown)
	}
	node.expectServed(common)
	other.expectClone()
	node.publish(announcement, wire.Deleted)
}
