package gitload

import (
	"context"
	"path/filepath"

	"graspd/boot/bench/process"
	"graspd/boot/bench/score"
)

// host is somewhere to push.
type host struct {
	name    string
	process process.ID
	// create returns the URL of an empty repository that will take the project.
	create func(context.Context) (string, error)
}

func (suite *Suite) nodeHost() host {
	return host{suite.server.Name, suite.server.Process, suite.announce}
}

func (suite *Suite) backendHost() host {
	return host{name: "http-backend", create: func(ctx context.Context) (string, error) {
		folder := suite.newFolder()
		return suite.backend.URL + "/" + filepath.Base(folder), initBare(ctx, folder)
	}}
}

func (suite *Suite) push(ctx context.Context, url string) error {
	return process.Git{Directory: suite.project.folder}.Run(ctx, append([]string{"push", "--quiet", url}, everyRef...)...)
}

func (suite *Suite) store(ctx context.Context, host host) (url string, err error) {
	if url, err = host.create(ctx); err == nil {
		err = suite.push(ctx, url)
	}
	return url, err
}

// checkClone clones what a server should now have.
func (suite *Suite) checkClone(ctx context.Context, url string) error {
	folder := suite.newFolder()
	if err := (process.Git{}).Run(ctx, "clone", "--bare", "--quiet", url, folder); err != nil {
		return err
	}
	return suite.project.checkCopy(ctx, folder)
}

func (suite *Suite) againstBackend(name string, run func(host) (score.Sample, error)) error {
	side := func(host host) score.Side {
		return score.Side{Name: host.name, Run: func() (score.Sample, error) { return run(host) }}
	}
	return suite.report.Contest(score.Target{Name: name, Unit: score.Seconds, Reach: 1.2, Aim: 1}, nil, side(suite.nodeHost()), side(suite.backendHost()))
}

// Push times a real git's push of the whole project to an empty repository.
func (suite *Suite) Push(ctx context.Context) error {
	return suite.againstBackend("push", func(host host) (score.Sample, error) {
		url, err := host.create(ctx)
		if err != nil {
			return score.Sample{}, err
		}
		sample, err := score.Time(ctx, host.process, score.Serially(1, func() error { return suite.push(ctx, url) }))
		if err != nil {
			return sample, err
		}
		return sample, suite.checkClone(ctx, url)
	})
}

// FirstClone times a real git's clone of a repository that nobody has read.
func (suite *Suite) FirstClone(ctx context.Context) error {
	return suite.againstBackend("first clone", func(host host) (score.Sample, error) {
		url, err := suite.store(ctx, host)
		if err != nil {
			return score.Sample{}, err
		}
		return suite.timeCopy(ctx, host.process, suite.newFolder(), func(folder string) error {
			return process.Git{}.Run(ctx, "clone", "--bare", "--quiet", url, folder)
		})
	})
}

func (suite *Suite) timeCopy(ctx context.Context, server process.ID, folder string, copyTo func(folder string) error) (score.Sample, error) {
	sample, err := score.Time(ctx, server, score.Serially(1, func() error { return copyTo(folder) }))
	if err != nil {
		return sample, err
	}
	return sample, suite.project.checkCopy(ctx, folder)
}

// Hunt times a node from a state's sending to its release, against git fetch from the same source.
func (suite *Suite) Hunt(ctx context.Context) error {
	source, err := suite.store(ctx, suite.backendHost())
	if err != nil {
		return err
	}
	return suite.report.Contest(score.Target{Name: "hunt", Unit: score.Seconds, Reach: 1.3, Aim: 1.1}, nil,
		score.Side{Name: suite.server.Name, Run: func() (score.Sample, error) {
			repository := suite.forge.NewRepository()
			if _, err := suite.server.Offer(ctx, repository.Announcement(suite.server.Site, source)); err != nil {
				return score.Sample{}, err
			}
			sample, err := suite.server.Release(ctx, repository.StateFilter(), repository.State(suite.project.refs))
			if err != nil {
				return sample, err
			}
			return sample, suite.checkClone(ctx, suite.server.URL+repository.Path())
		}},
		score.Side{Name: "git fetch", Run: func() (score.Sample, error) {
			folder := suite.newFolder()
			if err := initBare(ctx, folder); err != nil {
				return score.Sample{}, err
			}
			return suite.timeCopy(ctx, 0, folder, func(folder string) error {
				return process.Git{Directory: folder}.Run(ctx, append([]string{"fetch", "--quiet", source}, everyRef...)...)
			})
		}})
}
