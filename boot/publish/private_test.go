package publish

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"graspd/boot/config"
	"graspd/boot/httpauth"
	"graspd/boot/server"
	"graspd/messages/policy"
)

func TestPublishingToAPrivateNode(t *testing.T) {
	member, stranger, settings := newUser(t), newUser(t), config.Default()
	member.repository.Identifier = "a/b =c"
	settings.DataDir, settings.BindAddress = t.TempDir(), "127.0.0.1:0"
	settings.Policy = []policy.Entry{{Item: policy.InMode(policy.PrivateMode)}, {Item: policy.Member(member.secret.Public())}}
	node, err := server.Start(t.Context(), settings, "test", slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = node.Close() })
	stranger.expectFailure(stranger.secret.Public().Npub()+" is not a member", 0, node.Site())

	url := node.Site().CloneURL(member.repository)
	if _, err := member.try(0, node.Site(), startNode(t)); err != nil {
		t.Fatal(err)
	}
	if listing, err := member.Try("ls-remote", url); err == nil {
		t.Errorf("anyone can list %s", listing)
	}
	header, err := httpauth.Sign(member.secret, httpauth.ForRepository(url), time.Now())
	if err != nil {
		t.Fatal(err)
	}
	if listing := member.Git("-c", "http.extraHeader=Authorization: "+header, "ls-remote", url); !strings.Contains(listing, string(member.Resolve("main"))) {
		t.Errorf("the node lists %q", listing)
	}
}
