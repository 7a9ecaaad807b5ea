//go:build linux

package soak

import (
	"slices"
	"strings"
	"testing"
)

// A kill leaves the page cache alone, so only the order of the calls shows what a power cut would leave.
func TestTheDiskComesBeforeTheReply(t *testing.T) {
	t.Parallel()
	node := newNode(t)
	read := traced(t, node)
	project := node.start().announce("project", t.TempDir())
	check(t, project.advance())
	check(t, project.publish(project.signIssue(300)))
	check(t, project.publish(project.signIssue(70_000)))

	const ok, report = `[\"OK\",`, "ok refs/heads/main"
	announcement, rest := read(ok, 4).until(ok)
	state, rest := rest.until(ok)
	push, rest := rest.until(report)
	issue, rest := rest.until(ok)
	largeIssue, _ := rest.until(ok)

	const log, valueLog = `msync\(events/\d+\.mem, \d+, MS_SYNC`, `msync\(events/\d+\.vlog, \d+, MS_SYNC`
	folder := "git" + project.repository.Path()
	owner, packs := strings.TrimSuffix(folder, "/project.git"), folder+"/objects/pack"
	synced := func(path string) string { return `f(?:data)?sync\(` + path }
	renamed := func(from, to string) string { return `rename\w*\(.*"` + from + `", .*"` + to + `"(?:, 0)?` }

	_, announcement = announcement.until("msg=serving")
	announcement.expect(synced(`(git/tmp/\w+)/HEAD`), synced("$1"), renamed("$1", folder), synced(owner), synced("git"), log)
	state.expect(log)
	refs := []string{synced(`(git/tmp/\w+)`), renamed("$1", folder+"/packed-refs"), synced(folder)}
	for _, extension := range []string{"pack", "idx"} {
		objects := []string{synced(`(git/tmp/.*\.` + extension + `)`), renamed("$1", packs+"/.*"), synced(packs)}
		push.expect(slices.Concat(objects, refs, []string{log})...)
	}
	issue.expect(log)
	largeIssue.expect(valueLog, log)
}
