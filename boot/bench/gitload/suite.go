// Package gitload puts git's work on a host, beside the same work on plain git. It
// must never take a time without checking the refs and objects that came of it.
package gitload

import (
	"context"
	"fmt"
	"net/http/httptest"
	"path/filepath"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/load"
	"graspd/boot/bench/score"
)

// Suite is the workloads for one git host. It must be closed.
type Suite struct {
	report  *score.Report
	server  load.Server
	forge   *forge.Forge
	project *project
	// url is where the server has the project, once it does.
	url     string
	backend *httptest.Server
	root    string
	folders int
}

// NewSuite makes up a project, to be hosted on a GRASP node.
func NewSuite(ctx context.Context, report *score.Report, scratch string, node load.Server) (suite *Suite, err error) {
	// The seed differs from that of the relay's forge, which may be on the same node.
	suite = &Suite{report: report, server: node, forge: forge.New(^report.Seed, 0), root: scratch}
	if suite.project, err = generateProject(ctx, suite.newFolder(), suite.forge.History(report.Size(1000))); err != nil {
		return nil, err
	}
	suite.backend, err = startBackend(suite.root)
	return suite, err
}

// NewReadingSuite is for a repository that exists on any host. It can only List, Fetch and Clone.
func NewReadingSuite(ctx context.Context, report *score.Report, scratch string, repository load.Server) (suite *Suite, err error) {
	suite = &Suite{report: report, server: repository, url: repository.URL, root: scratch}
	suite.project, err = cloneProject(ctx, suite.newFolder(), suite.url)
	return suite, err
}

// Close stops the baseline's server.
func (suite *Suite) Close() {
	if suite.backend != nil {
		suite.backend.Close()
	}
}

func (suite *Suite) newFolder() string {
	suite.folders++
	return filepath.Join(suite.root, fmt.Sprintf("%d.git", suite.folders))
}

func (suite *Suite) served(ctx context.Context) (url string, err error) {
	if suite.url == "" {
		suite.url, err = suite.store(ctx, suite.nodeHost())
	}
	return suite.url, err
}

// announce has the node expect the project in a new repository.
func (suite *Suite) announce(ctx context.Context) (url string, err error) {
	repository := suite.forge.NewRepository()
	held, err := suite.server.Announce(ctx, []*forge.Repository{repository}, suite.project.refs)
	if err == nil && !held {
		err = fmt.Errorf("%s does not wait for a state's objects, so it is no GRASP node", suite.server.URL)
	}
	return suite.server.URL + repository.Path(), err
}
