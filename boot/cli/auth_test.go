package cli

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"graspd/boot/httpauth"
	"graspd/boot/keyfile"
	"graspd/gitproto/gittest"
)

func TestAuthHeader(t *testing.T) {
	work, keyFile := gittest.New(t), filepath.Join(t.TempDir(), "key")
	secret, _, err := keyfile.LoadOrCreate(keyFile)
	if err != nil {
		t.Fatal(err)
	}
	work.Git("config", "graspd.keyFile", keyFile)
	url := "https://git.example/base/" + secret.Public().Npub() + "/a%2Fb.git"
	for _, test := range []struct {
		dir, want string
		args      []string
	}{
		{work.Dir, url, []string{url + "/info/refs?service=git-upload-pack"}},
		{work.Dir, url, []string{strings.TrimSuffix(url, ".git")}},
		{t.TempDir(), "https://git.example/status?live", []string{"https://git.example/status?live", "--key-file", keyFile}},
	} {
		output, err := graspd(t, test.dir, append([]string{"auth-header"}, test.args...)...).Output()
		header, named := strings.CutPrefix(strings.TrimSpace(string(output)), "Authorization: ")
		if proof, checkErr := httpauth.Check(header, httpauth.ForRepository(test.want), time.Now()); err != nil || !named || proof.Key != secret.Public() {
			t.Errorf("%q printed %q: %v, %v", test.args, output, err, checkErr)
		}
	}
	for want, args := range map[string][]string{
		"name a member's key":     {url},
		"looks like a key":        {url, "--key-file", secret.Nsec()},
		"must begin with http":    {"git.example"},
		"not a repository's path": {strings.TrimSuffix(url, "a%2Fb.git")},
	} {
		output, err := graspd(t, t.TempDir(), append([]string{"auth-header"}, args...)...).CombinedOutput()
		if err == nil || !strings.Contains(string(output), want) {
			t.Errorf("got %q, %v; want %s", output, err, want)
		}
	}
}
