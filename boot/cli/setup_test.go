package cli

import (
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"graspd/boot/config"
)

// printedBy runs a command that must succeed.
func printedBy(t *testing.T, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, complaints strings.Builder
	if status := run(t.Context(), "v1.2.3", args, &out, &complaints); status != 0 {
		t.Fatalf("%q: status %d, %s", args, status, &complaints)
	}
	return out.String(), complaints.String()
}

func TestEveryCommandsHelpHasAnExampleOfIt(t *testing.T) {
	section := func(help, title string) string {
		_, rest, _ := strings.Cut(help, "\n"+title+":\n")
		return regexp.MustCompile(`\n\n\S`).Split(rest, 2)[0]
	}
	var walked []string
	for queue := []string{"graspd"}; len(queue) > 0; queue = queue[1:] {
		path := queue[0]
		walked = append(walked, path)
		help, _ := printedBy(t, append(strings.Fields(path)[1:], "--help")...)
		if !strings.Contains(section(help, "Examples"), path) {
			t.Errorf("%s --help has no example of it", path)
		}
		for line := range strings.Lines(section(help, "Available Commands")) {
			if name := strings.Fields(line)[0]; name != "help" { // cobra's own
				queue = append(queue, path+" "+name)
			}
		}
	}
	if !slices.Contains(walked, "graspd sim replay") || !slices.Contains(walked, "graspd version") {
		t.Errorf("walked only %q", walked)
	}
}

func TestConfigPrintsValuesAndOriginsAndWritesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("NGIT_DOMAIN", "a.org")
	t.Setenv("NGIT_DATABASE_BACKEND", "lmdb")
	long := strings.Repeat("long ", 10) + "name"
	table, warnings := printedBy(t, "config", "--data-dir=a\x1b[2Jb", "--relay-name", long)
	for _, want := range []string{
		`\ndomain +https://a.org +the environment variable NGIT_DOMAIN\n`,
		`\ndata-dir +"a\\x1b\[2Jb" +--data-dir\n`,
		`\ntls-cert +- +default\n`,
		`\nrelay-name:\n  ` + long + `\n`,
	} {
		if !regexp.MustCompile(want).MatchString(table) {
			t.Errorf("no %s in\n%s", want, table)
		}
	}
	if !strings.Contains(warnings, "NGIT_DATABASE_BACKEND") {
		t.Errorf("warned %q", warnings)
	}
	text, _ := printedBy(t, "config", "--json")
	var got config.Explanation
	want := config.Effective{Name: "domain", Value: "https://a.org", Origin: "the environment variable NGIT_DOMAIN"}
	if err := json.Unmarshal([]byte(text), &got); err != nil || !slices.Contains(got.Settings, want) || len(got.Warnings) != 1 {
		t.Errorf("got %s, %v", text, err)
	}
	if entries, _ := os.ReadDir("."); len(entries) > 0 {
		t.Errorf("it made %v", entries)
	}
}

func TestSetupMistakes(t *testing.T) {
	for line, want := range map[string]string{
		"config --log-level=x": `log-level cannot be "x" (from --log-level)`,
		"config --tls-crt=x":   "did you mean --tls-cert?",
		"config domain":        `"domain"`,
		"completion":           "accepts 1 arg",
		"completion csh":       "expected bash, zsh or fish",
	} {
		var stdout, stderr strings.Builder
		if status := run(t.Context(), "test", strings.Fields(line), &stdout, &stderr); status != 1 || stdout.Len() > 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: status %d, %q, %q", line, status, &stdout, &stderr)
		}
	}
}

func TestVersionCommand(t *testing.T) {
	if text, _ := printedBy(t, "version"); !strings.HasPrefix(text, "graspd v1.2.3\nbuilt with go") {
		t.Errorf("got %q", text)
	}
}

func TestCompletion(t *testing.T) {
	for shell, want := range map[string]string{"bash": "complete -o default", "zsh": "#compdef graspd", "fish": "complete -c graspd"} {
		if script, _ := printedBy(t, "completion", shell); !strings.Contains(script, want) {
			t.Errorf("%s's script has no %q", shell, want)
		}
	}
	// The number is cobra's directive: 0 for files, 4 for none, 8 for extensions and 16 for folders.
	for line, want := range map[string]string{
		"serve --log-level ":   "debug info warn error :4",
		"serve --archive-all=": "true false :4",
		"serve --domain ":      ":4",
		"serve --tls-cert ":    ":0",
		"config --config ":     "toml :8",
		"config --data-dir ":   ":16",
		"completion z":         "zsh :4",
	} {
		offered, _ := printedBy(t, strings.Split("__complete "+line, " ")...)
		if got := strings.Join(strings.Fields(offered), " "); got != want {
			t.Errorf("%q offers %q, want %q", line, got, want)
		}
	}
}
