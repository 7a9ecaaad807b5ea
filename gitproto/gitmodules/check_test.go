package gitmodules

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
)

func submodule(setting string) string { return "[submodule \"lib\"]\n\t" + setting + "\n" }

func TestMistakesPass(t *testing.T) {
	contents := []string{
		"", "not a configuration", "\xff\xfe[\x00s\x00u\x00b\x00", "[other \"..\"]\nurl = -x\n", "[submodule \"a..b/..c\"]\npath = a\n",
		"[submodule \"lib\"]\r\n\tpath = lib\r\n\turl = https://example.com/lib\r\n", "<<<<<<< HEAD\n" + submodule("path = lib") + "=======\n",
		submodule("path = ../lib"), submodule("path = /home/me/lib"), submodule("update = rebase"), submodule("name = .."),
		submodule("# url = -x"), submodule("url = a ; %0a"), submodule("url"),
	}
	for _, url := range []string{
		"https://example.com:someone/lib.git", "https://git@example.com:someone/lib.git", "https://example.com:99999/lib",
		"https://exa mple.com/lib", "https://example.com/100%", "https://example.com/../lib", "https://<host>/lib", "https//example.com/lib",
		"https:/example.com/lib", "http::https://example.com/lib", "ssh://git@example.com:someone/lib", "git@example.com:some-one/lib",
		"../lib", "./../../someone/lib", ".//lib", "file:///srv/lib", "nostr://npub1x/lib", `C:\new`, "",
	} {
		contents = append(contents, submodule("url = "+url))
	}
	for _, content := range contents {
		if err := Check(content); err != nil {
			t.Errorf("%q: %v", content, err)
		}
	}
}

func TestAttacksAreNamed(t *testing.T) {
	attacks := map[string]string{
		submodule("path = -x"):                            "gitmodulesPath",
		submodule("path = \"lib\r\""):                     "gitmodulesPath",
		submodule("path = \"lib\r\x00\""):                 "gitmodulesPath",
		submodule("url = https://\xff"):                   "gitmodulesUrl",
		submodule("update = !true"):                       "gitmodulesUpdate",
		"\ufeff[SubModule.lib] UPDATE=\"\"\\\r\n!true":    "gitmodulesUpdate",
		"[submodule \"lib\"]\n=======\n\tupdate = !true ": "gitmodulesUpdate",
	}
	for _, name := range []string{"", "..", "../../hooks", `a\\..\\b`, `.\./a`, "a/..", "lib.url\x00"} {
		attacks[`[submodule "`+name+"\"]\npath = lib\n"] = "gitmodulesName"
	}
	for _, url := range []string{
		"--upload-pack=x", `"-u"`, "ssh://-oProxyCommand=x/lib", "git://%2Dx/lib", "[-oProxyCommand=x]:lib", "ext::true",
		"https://one.example?%0ahost=two.example", `https://one.example/\nhost=two.example`, "https://%0D@example.com", "./%0a", "git://example.com/%0A",
		"https:///example.com/lib", "https://", "http://user@/lib", "https://?x", "http::https:///lib",
		"https::example.com/lib", "http::://example.com/lib", "http::example.com:80/lib", "http::",
		"../../../:example.com/lib", ".././/example.com/lib", `..\\/example.com`,
	} {
		attacks[submodule("url = "+url)] = "gitmodulesUrl"
	}
	for content, message := range attacks {
		if err := Check(content); err == nil || !strings.HasPrefix(err.Error(), message) {
			t.Errorf("%q: got %v, want %s", content, err, message)
		}
	}
}

func TestEverySettingThatGitReadsIsSeen(t *testing.T) {
	pieces := []string{
		"\n", "\n", "\r\n", "\nurl = ", "\n\tPath=", "\nk-1\t= ", `[submodule "a"]`, "\n[S.b]", "\n[s \t\"\\a\\\".\"] k=", "\nflag\n",
		"x", "-y", " ", "\t", "\r", `"`, `""`, `" q;"`, `\`, "\\\n", `\n`, `\\`, `\"`, "#", ";", "=", "\x00", "]",
	}
	// Older gits turn the blanks inside a value into spaces.
	spaced := strings.NewReplacer("\t", " ", "\r", " ")
	random, dir := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	var compared int
	for range 100 {
		content := "[first]k="
		for range 25 {
			content += pieces[random.IntN(len(pieces))]
		}
		if err := os.WriteFile(filepath.Join(dir, "file"), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		listing, _ := gittest.Try(dir, "config", "--file=file", "--null", "--list") // it lists all before the first error
		var want, got strings.Builder
		for setting := range strings.SplitSeq(listing, "\x00") {
			if strings.Contains(setting, "\n") {
				want.WriteString(setting + "\x00")
				compared++
			}
		}
		for entry := range entries(content) {
			if entry.key != "" {
				fmt.Fprintf(&got, "%s.%s\n%s\x00", entry.section, entry.key, entry.value)
			}
		}
		if !strings.HasPrefix(spaced.Replace(got.String()), spaced.Replace(want.String())) {
			t.Errorf("%q: got %q, but git reads %q", content, got.String(), want.String())
		}
	}
	if compared < 100 {
		t.Errorf("git read only %d settings", compared)
	}
}
