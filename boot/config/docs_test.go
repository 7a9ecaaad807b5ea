package config

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestDocumentedTableMatchesSettings(t *testing.T) {
	page, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	want := "|---|---|---|\n"
	for _, row := range settings() {
		initial := "none"
		if row.value.initial != "" {
			initial = "`" + row.value.initial + "`"
		}
		want += fmt.Sprintf("| `--%s` | %s | %s |\n", row.name, initial, row.meaning)
	}
	if !strings.Contains(string(page), want+"\n") {
		t.Errorf("the table in docs/configuration.md should be:\n%s", want)
	}
}
