package forge

import (
	"bytes"
	"fmt"
	"slices"
)

const committer = "bench <bench@example.invalid>"

type file struct {
	path  string
	lines [][]byte
}

// History is a project's life, for git fast-import. Each commit edits a few lines of
// a few files and every fifth adds one, which makes about seven objects. Every
// fortieth has an annotated tag, and every fiftieth a branch with a commit of its own.
func (forge *Forge) History(commits int) []byte {
	var stream []byte
	commit := func(ref string, number int) {
		message := forge.prose(40 + forge.random.IntN(200))
		stream = fmt.Appendf(stream, "commit %s\ncommitter %s %d +0000\ndata %d\n%s\n", ref, committer, epoch+3600*number, len(message), message)
	}
	write := func(file *file) {
		content := bytes.Join(file.lines, []byte("\n"))
		stream = fmt.Appendf(stream, "M 100644 inline %s\ndata %d\n%s\n", file.path, len(content), content)
	}
	var files []*file
	for number := range commits {
		commit("refs/heads/main", number)
		if number%5 == 0 {
			files = append(files, forge.newFile(len(files)))
			write(files[len(files)-1])
		}
		for range 1 + forge.random.IntN(3) {
			file := files[forge.random.IntN(len(files))]
			at := forge.random.IntN(len(file.lines) - 2)
			file.lines = slices.Replace(file.lines, at, at+2, forge.lines(2+forge.random.IntN(12))...)
			write(file)
		}
		if number%40 == 0 {
			stream = fmt.Appendf(stream, "tag v0.%d\nfrom refs/heads/main\ntagger %s %d +0000\ndata 8\nRelease\n\n", number/40, committer, epoch+3600*number)
		}
		if number%50 == 0 {
			commit(fmt.Sprintf("refs/heads/topic-%d", number/50), number)
			stream = append(stream, "from refs/heads/main\n"...)
			write(forge.newFile(commits + number))
		}
	}
	return stream
}

func (forge *Forge) newFile(number int) *file {
	path := fmt.Sprintf("part%d/module%d/file%d.txt", forge.random.IntN(5), forge.random.IntN(6), number)
	return &file{path, forge.lines(20 + forge.random.IntN(200))}
}

func (forge *Forge) lines(count int) [][]byte {
	lines := make([][]byte, count)
	for i := range lines {
		lines[i] = fmt.Appendf(forge.prose(10+forge.random.IntN(50)), " %x", forge.random.Uint32())
	}
	return lines
}
