package web

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestInformationFollowsTheSettings(t *testing.T) {
	owner := wire.PubKey{1}
	whitelist := []nip34.Pattern{{Owner: owner}, {Identifier: "tool"}, {Owner: owner, Identifier: "kit"}}
	services := []nip34.Site{{Host: "a.example", BasePath: "/git"}}
	for _, test := range []struct {
		settings                   actors.Settings
		grasps, criteria, curation string
	}{
		{actors.Settings{}, "01 02", "names this node in both", ""},
		{actors.Settings{Sync: actors.Sync{Plus: true}, HostPullRequests: true}, "01 02 03 06", "names this node in both", ""},
		{actors.Settings{Archive: nip34.Archive{All: true, Whitelist: whitelist, ReadOnly: true}}, "01 02 05", "whether or not", ""},
		{actors.Settings{Archive: nip34.Archive{Services: services}}, "01 02 05", "tags, and any that it archives: those on a.example/git.", ""},
		{
			actors.Settings{Archive: nip34.Archive{Whitelist: whitelist, ReadOnly: true}},
			"01 02 05", "Only a repository that this node archives",
			"those of " + owner.Npub() + `, those named "tool", "kit" of ` + owner.Npub(),
		},
	} {
		rig := newRig(t, "git.example")
		test.settings.Site = rig.handler.Settings.Site
		rig.handler.Settings = test.settings
		body := rig.request(http.StatusOK, "GET", "/", "Accept", informationType).body
		var got information
		if err := json.Unmarshal([]byte(body), &got); err != nil {
			t.Fatal(err)
		}
		if strings.ReplaceAll(strings.Join(got.GRASPs, " "), "GRASP-", "") != test.grasps || !strings.Contains(got.Criteria, test.criteria) ||
			!strings.Contains(got.Curation, test.curation) || strings.Contains(body, `"curation"`) != (test.curation != "") {
			t.Errorf("%+v gave %s", test.settings, body)
		}
	}
}
