// Package growth measures how a graspd's costs follow its size. It must never
// measure a node without checking that it holds what it was given.
package growth

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"graspd/boot/bench/load"
	"graspd/boot/bench/process"
	"graspd/boot/bench/score"
)

// site lets a kept node's announcements name it whichever port it gets. Nothing dials it.
const site = "http://127.0.0.1:7334"

// Suite is the workloads that start nodes of their own.
type Suite struct {
	Report  *score.Report
	Program string
	Scratch string
	// Keep is the folder for filled nodes, which are used again if they are there.
	Keep string
	// Progress is told how long the slow parts take.
	Progress io.Writer
}

type node struct {
	load.Server
	*process.Node
}

// with runs a node for as long as it is used.
func (suite Suite) with(ctx context.Context, name, dataDir string, use func(node) error) error {
	if !process.Measurable {
		return errors.New("growth can be measured only on Linux")
	}
	// No hunt starts, and nothing expires, within a run.
	started, err := process.StartNode(ctx, suite.Program, dataDir,
		"--domain", site, "--sync-default-delay-secs", "86400", "--purgatory-expiry-secs", "86400")
	if err != nil {
		return err
	}
	server, err := load.NewServer(name, started.URL, started.ID)
	if server.Site = site; err == nil {
		err = use(node{server, started})
	}
	return errors.Join(err, started.Stop())
}

// metrics is one scrape, by the names of series with their labels.
type metrics map[string]float64

func (node node) scrape(ctx context.Context) (metrics, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, node.Server.URL+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	response, err := load.HTTP.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	scraped := metrics{}
	for line := range strings.Lines(string(text)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		if number, err := strconv.ParseFloat(value, 64); err == nil {
			scraped[name] = number
		}
	}
	return scraped, err
}

// expect fails unless a series has the value. A large node leaves out what it has not counted
// in time, so it is asked again. The first scrape is returned, since counting fills the heap.
func (node node) expect(ctx context.Context, series string, want int) (first metrics, err error) {
	const scrapes = 10
	for range scrapes {
		scraped, err := node.scrape(ctx)
		if err != nil {
			return nil, err
		}
		if first == nil {
			first = scraped
		}
		if got, found := scraped[series]; found && got != float64(want) {
			return nil, fmt.Errorf("%s should be %d, and is %g", series, want, got)
		} else if found {
			return first, nil
		}
	}
	return nil, fmt.Errorf("the node's metrics lack %s", series)
}

func (scraped metrics) actors() (count float64) {
	for series, value := range scraped {
		if strings.HasPrefix(series, "graspd_actors{") {
			count += value
		}
	}
	return count
}
