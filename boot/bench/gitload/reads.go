package gitload

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"graspd/boot/bench/process"
	"graspd/boot/bench/score"
)

// read is a git command that changes nothing on the server.
type read struct {
	score.Target
	// count is how often a round repeats it. upload-pack, which costs far more, has a tenth.
	count  int
	clones bool
	run    func(git process.Git, url string) error
}

// List measures the server's CPU time for git ls-remote.
func (suite *Suite) List(ctx context.Context) error {
	return suite.measure(ctx, read{
		Target: score.Target{Name: "list", Unit: score.CPUSeconds, Reach: 1. / 10, Aim: 1. / 30}, count: 1000,
		run: func(git process.Git, url string) error { return git.Run(ctx, "ls-remote", url) },
	})
}

// Fetch measures it for a git fetch that finds nothing new.
func (suite *Suite) Fetch(ctx context.Context) error {
	return suite.measure(ctx, read{
		Target: score.Target{Name: "fetch", Unit: score.CPUSeconds, Reach: 1. / 10, Aim: 1. / 30}, count: 1000,
		run: func(git process.Git, url string) error {
			git.Directory = suite.project.folder
			return git.Run(ctx, "fetch", "--quiet", url, everyRef[0])
		},
	})
}

// Clone measures it for a git clone that is not the first.
func (suite *Suite) Clone(ctx context.Context) error {
	return suite.measure(ctx, read{
		Target: score.Target{Name: "clone", Unit: score.CPUSeconds, Reach: 1. / 5, Aim: 1. / 20}, count: 50, clones: true,
		run: func(git process.Git, url string) error {
			folder := suite.newFolder()
			if err := git.Run(ctx, "clone", "--bare", "--quiet", url, folder); err != nil {
				return err
			}
			return suite.project.checkCopy(ctx, folder)
		},
	})
}

func (suite *Suite) measure(ctx context.Context, read read) error {
	url, err := suite.served(ctx)
	if err != nil {
		return err
	}
	for _, version := range []string{"0", "2"} {
		git := process.Git{Environment: []string{"GIT_CONFIG_PARAMETERS='protocol.version=" + version + "'"}}
		exchanges, err := record(ctx, url, func(proxyURL string) error { return read.run(git, proxyURL) })
		if err != nil {
			return err
		}
		replay := replay{suite, exchanges, read.clones}
		target := read.Target
		target.Name += " v" + version
		err = suite.report.Contest(target, nil,
			score.Side{Name: suite.server.Name, Run: func() (score.Sample, error) {
				return replay.time(ctx, suite.server.Process, suite.report.Size(read.count), func(exchange exchange, answer *bytes.Buffer) error {
					return exchange.send(ctx, url, answer)
				})
			}},
			score.Side{Name: "upload-pack", Run: func() (score.Sample, error) { return replay.toUploadPack(ctx, suite.report.Size(read.count/10)) }})
		if err != nil {
			return fmt.Errorf("version %s: %w", version, err)
		}
	}
	return nil
}

// replay repeats the requests of one git command.
type replay struct {
	*Suite
	exchanges []exchange
	clones    bool
}

func (replay replay) toUploadPack(ctx context.Context, count int) (score.Sample, error) {
	var total time.Duration
	sample, err := replay.time(ctx, 0, count, func(exchange exchange, answer *bytes.Buffer) error {
		used, err := exchange.uploadPack(ctx, replay.project.folder, answer)
		total += used
		return err
	})
	sample.ServerCPU = total / time.Duration(count)
	return sample, err
}

func (replay replay) time(ctx context.Context, server process.ID, count int, ask func(exchange, *bytes.Buffer) error) (score.Sample, error) {
	var answers bytes.Buffer
	var checked, pack []byte
	sample, err := score.Time(ctx, server, score.Serially(count, func() (err error) {
		answers.Reset()
		for _, exchange := range replay.exchanges {
			if err := ask(exchange, &answers); err != nil {
				return err
			}
		}
		if checked != nil && bytes.Equal(answers.Bytes(), checked) {
			return nil
		}
		checked = append(checked[:0], answers.Bytes()...)
		switch pack, err = replay.project.checkAnswers(checked, pack); {
		case err != nil:
			return err
		case replay.clones:
			return replay.project.checkPack(pack)
		case len(pack) > 0:
			return errors.New("the server sent a pack that was not asked for")
		}
		return nil
	}))
	if err != nil || !replay.clones {
		return sample, err
	}
	return sample, replay.unpack(ctx, pack)
}

// unpack has git check a pack's objects, and that they hold the whole history of every ref.
func (suite *Suite) unpack(ctx context.Context, pack []byte) error {
	folder := suite.newFolder()
	if err := initBare(ctx, folder); err != nil {
		return err
	}
	if err := (process.Git{Directory: folder, Stdin: pack}).Run(ctx, "index-pack", "--stdin"); err != nil {
		return err
	}
	var tips []byte
	for _, id := range suite.project.refs {
		tips = append(tips, id+"\n"...)
	}
	return process.Git{Directory: folder, Stdin: tips}.Run(ctx, "rev-list", "--objects", "--quiet", "--stdin")
}
