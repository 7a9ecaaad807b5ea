package config

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the table in docs/configuration.md")

func TestDocumentedTableMatchesSettings(t *testing.T) {
	const path, head = "../../docs/configuration.md", "| Flag | Default | Meaning |\n|---|---|---|\n"
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	before, rest, found := strings.Cut(string(page), head)
	_, after, ends := strings.Cut(rest, "\n\n")
	if !found || !ends {
		t.Fatalf("%s has no table that starts\n%s", path, head)
	}
	want := before + head
	for _, row := range settings() {
		initial := "none"
		if row.value.initial != "" {
			initial = "`" + row.value.initial + "`"
		}
		want += fmt.Sprintf("| `--%s` | %s | %s |\n", row.name, initial, strings.ReplaceAll(row.meaning, "|", `\|`))
	}
	switch want += "\n" + after; {
	case want == string(page):
	case !*update:
		t.Error("the table in docs/configuration.md is out of date; run make docs")
	default:
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
