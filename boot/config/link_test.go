package config

import (
	"slices"
	"strings"
	"testing"

	"graspd/messages/linked"
)

var keyA, keyB = linked.Key{0xaa}.String(), linked.Key{0xbb}.String()

func applyOne(name, text string) (Config, error) {
	return apply(layer{name: {Text: text, Origin: "--" + name}})
}

func TestLinkAddressesGetTheConventionalPort(t *testing.T) {
	for text, want := range map[string]string{
		"10.0.0.2": "10.0.0.2:9473", "standby.lan:1": "standby.lan:1", "fd00::2": "[fd00::2]:9473",
		"[fd00::2]": "[fd00::2]:9473", "[fe80::2%eth0]:7": "[fe80::2%eth0]:7",
	} {
		listening, listenErr := applyOne(linkListenSetting, text)
		dialling, dialErr := applyOne(linkPeersSetting, "a:owner:"+keyA+"@"+text+", b:reader:"+keyB)
		peers := []linked.Peer{{Name: "a", Role: linked.Owner, Key: linked.Key{0xaa}, Address: want}, {Name: "b", Role: linked.Reader, Key: linked.Key{0xbb}}}
		if listening.LinkListen != want || !slices.Equal(dialling.Node.Links.Peers, peers) {
			t.Errorf("%s: %q, %v; %v, %v", text, listening.LinkListen, listenErr, dialling.Node.Links.Peers, dialErr)
		}
	}
	for _, text := range []string{"9473", "host:", "host:70000", "tcp://host", "a b"} {
		if _, err := applyOne(linkListenSetting, text); err == nil {
			t.Errorf("would listen on %q", text)
		}
	}
}

func TestBadLinkPeersAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"b:" + keyB:                       "expected name:role:key",
		"b b:owner:" + keyB:               "a name is",
		"b:admin:" + keyB:                 `"admin" is not a role`,
		"b:owner:abc":                     `entry "b:owner:abc": "abc" is not a link key`,
		"b:owner:" + keyB + "@":           `"" is not a host`,
		"b:owner:" + keyB + "@host:0":     `"host:0" is not a host`,
		"a:reader:" + keyB:                `two entries have the name "a"`,
		"b:reader:" + keyA:                `"a" and "b" have the same key`,
		"b:reader:nsec1" + keyB + "@host": "a secret, not shown",
	} {
		_, err := applyOne(linkPeersSetting, "a:owner:"+keyA+","+text)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "from --link-peers") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestAPeerThatCannotConnectIsWarnedOf(t *testing.T) {
	config, _ := applyOne(linkPeersSetting, "a:owner:"+keyA+"@host,b:owner:"+keyB)
	if warnings := linkWarnings(&config); len(warnings) != 1 || !strings.Contains(warnings[0], `"b" can never connect`) {
		t.Errorf("warned %q", warnings)
	}
	if config.LinkListen = ":9473"; linkWarnings(&config) != nil {
		t.Error("warned although it listens")
	}
}
