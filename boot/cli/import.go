package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"graspd/boot/control"
	"graspd/boot/progress"
	"graspd/boot/transfer"
	"graspd/messages/wire"
)

func importCommand(version string) *cobra.Command {
	var gitDir string
	command := &cobra.Command{
		Use:   "import [FILE...]",
		Short: "Take in events from JSON Lines, and another server's repositories",
		Long: `Offer events to the node, in any order, under the same rules as any client's. FILE may be "-" for standard
input, which is also read if there is neither a FILE nor --git-dir. It is safe to run again.

The node may be running or stopped. A stopped one needs its --domain or --config, since only announcements that
name it are hosted. The exit status is 1 if a line was refused or a repository could not be taken whole.`,
		Example: `  graspd import events.jsonl
  nak req wss://old.example.com | graspd import
  graspd import --domain git.example.com --git-dir /var/lib/ngit-grasp/git events.jsonl`,
		RunE: func(command *cobra.Command, paths []string) error { return runImport(command, version, paths, gitDir) },
	}
	command.Flags().StringVar(&gitDir, "git-dir", "", "take objects from the <npub>/<identifier>.git in this `folder`, which is only read")
	takeSettings(command)
	command.Flags().Lookup("domain").Hidden = false
	return command
}

func runImport(command *cobra.Command, version string, paths []string, gitDir string) (err error) {
	if len(paths) == 0 && gitDir == "" {
		if file, isFile := command.InOrStdin().(*os.File); isFile && term.IsTerminal(int(file.Fd())) {
			return pointToHelp(command, errors.New("name a file of events, pipe one in, or give --git-dir"))
		}
		paths = []string{"-"}
	}
	if gitDir != "" {
		if gitDir, err = filepath.Abs(gitDir); err == nil {
			_, err = os.Stat(gitDir)
		}
		if err != nil {
			return fmt.Errorf("--git-dir: %w", err)
		}
	}
	screen := newImportScreen(command.ErrOrStderr())
	defer screen.clear()
	if err := screen.findSources(paths, command.InOrStdin()); err != nil {
		return err
	}
	return withNode(command, version, fillVacancy, func(client *control.Client) error {
		if err := guardPrivateImport(command, client, gitDir); err != nil {
			return err
		}
		summary, err := transfer.Import(command.Context(), client, screen.sources, gitDir, screen.hear)
		if screen.clear(); err != nil {
			return err
		}
		if _, err := io.WriteString(command.OutOrStdout(), describeImport(summary, len(paths) > 0, gitDir != "")); err != nil {
			return err
		}
		if summary.Refused+summary.Troubled > 0 {
			return errors.New("not everything was imported; the reasons are above")
		}
		return nil
	})
}

func describeImport(summary transfer.Summary, withEvents, withGit bool) string {
	var text []byte
	count := humanize.Comma
	if withGit {
		text = fmt.Appendf(text, "Repositories: %s found, %s not announced here, %s incomplete; %s adopted\n",
			count(summary.Repositories), count(summary.Unannounced), count(summary.Troubled), humanize.IBytes(uint64(summary.AdoptedBytes)))
	}
	if summary.Released > 0 {
		text = fmt.Appendf(text, "Released from purgatory: %s\n", count(summary.Released))
	}
	if withEvents {
		text = fmt.Appendf(text, "Events: %s served, %s held, %s duplicate, %s refused\n",
			count(summary.Served), count(summary.Held), count(summary.Duplicate), count(summary.Refused))
	}
	if withEvents && summary.Served+summary.Held+summary.Duplicate+summary.Refused == 0 {
		text = append(text, "The input was empty. If it should not be, check the command that wrote it.\n"...)
	}
	if summary.Held > 0 {
		text = append(text, "Held events wait for git data: give --git-dir, or let the running node hunt for it.\n"...)
	}
	if summary.Held > 0 && summary.Refused > 0 {
		text = append(text, "Issues and pull requests need their repository served, so import again once it is.\n"...)
	}
	return string(text)
}

// importScreen shows an import's progress and complaints.
type importScreen struct {
	stderr  io.Writer
	sources []transfer.Source
	reading *progress.Line
	stages  map[transfer.Stage]*progress.Line
}

func newImportScreen(stderr io.Writer) *importScreen {
	return &importScreen{stderr: stderr, reading: progress.New(stderr, "Verifying", progress.Bytes), stages: map[transfer.Stage]*progress.Line{
		transfer.Adopting:  progress.New(stderr, "Adopting", "repositories"),
		transfer.Admitting: progress.New(stderr, "Importing", "events"),
	}}
}

// findSources finds a mistyped path before a node is started, or made.
func (screen *importScreen) findSources(paths []string, stdin io.Reader) error {
	var totalBytes int64
	unknown := false
	for _, path := range paths {
		name := "standard input"
		if unknown = unknown || path == "-"; path != "-" {
			info, err := os.Stat(path)
			if err != nil {
				return err
			}
			if info.IsDir() {
				return fmt.Errorf("%s is a folder; for repositories, use --git-dir", wire.Visible(path))
			}
			name = wire.Visible(path)
			totalBytes, unknown = totalBytes+info.Size(), unknown || !info.Mode().IsRegular()
		}
		screen.sources = append(screen.sources, transfer.Source{Name: name, Open: func() (io.ReadCloser, error) {
			if path == "-" {
				return meteredReader{io.NopCloser(stdin), screen.reading}, nil
			}
			content, err := os.Open(path)
			return meteredReader{content, screen.reading}, err
		}})
	}
	if !unknown && totalBytes > 0 {
		screen.reading.Set(0, totalBytes)
		screen.reading.Clear()
	}
	return nil
}

type meteredReader struct {
	io.ReadCloser
	line *progress.Line
}

func (reader meteredReader) Read(buffer []byte) (int, error) {
	count, err := reader.ReadCloser.Read(buffer)
	reader.line.Add(int64(count))
	return count, err
}

func (screen *importScreen) clear() {
	screen.reading.Clear()
	for _, line := range screen.stages {
		line.Clear()
	}
}

func (screen *importScreen) hear(news transfer.News) {
	complaint := news.Trouble
	switch {
	case news.Progress != nil:
		screen.stages[news.Progress.Stage].Set(news.Progress.Done, news.Progress.Total)
		return
	case news.Refusal != nil:
		complaint = fmt.Sprintf("%s:%d: %s", screen.sources[news.Refusal.Place.Source].Name, news.Refusal.Place.Line, news.Refusal.Reason)
	}
	screen.clear()
	_, _ = fmt.Fprintln(screen.stderr, wire.Visible(complaint)) // the summary and the exit status still tell
}
