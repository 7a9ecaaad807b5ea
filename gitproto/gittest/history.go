package gittest

import (
	"bytes"
	"fmt"
	"testing"
)

// Generate makes a working copy with that many commits on main, each of four
// objects. Every hundredth also gets an annotated tag, v1 and so on, and a
// branch with one commit of its own, topic-1 and so on. The same count gives the same ids.
func Generate(t testing.TB, commits int) *WorkingCopy {
	t.Helper()
	const folders, files, commitsPerRelease = 7, 31, 100
	var stream bytes.Buffer
	contents := map[string]string{}
	for number := 1; number <= commits; number++ {
		signature := fmt.Sprintf("Tester <tester@example.com> %d +0000", 1_600_000_000+60*number)
		path := fmt.Sprintf("part-%d/file-%d.txt", number%files%folders, number%files)
		contents[path] += fmt.Sprintf("This line came with change %d, and later versions keep it.\n", number)
		fmt.Fprintf(&stream, "commit refs/heads/main\nmark :%d\ncommitter %s\n%sM 644 inline %s\n%s",
			number, signature, data("Change "+path), path, data(contents[path]))
		if release := number / commitsPerRelease; number%commitsPerRelease == 0 {
			fmt.Fprintf(&stream, "tag v%d\nfrom :%d\ntagger %s\n%s", release, number, signature, data("Release"))
			fmt.Fprintf(&stream, "commit refs/heads/topic-%d\ncommitter %s\n%sfrom :%d\nM 644 inline topic.txt\n%s",
				release, signature, data("Start a topic"), number, data(signature))
		}
	}
	work := New(t)
	if _, err := run(work.Dir, &stream, "fast-import", "--quiet"); err != nil {
		t.Fatal(err)
	}
	work.Git("reset", "--quiet", "--hard")
	return work
}

// data frames text for git fast-import.
func data(text string) string { return fmt.Sprintf("data %d\n%s\n", len(text), text) }
