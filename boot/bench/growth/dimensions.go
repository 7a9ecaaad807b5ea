package growth

import (
	"graspd/boot/bench/score"
	"graspd/messages/limits"
)

// Dimensions are those that a client can reach. The others are the Go benchmarks named BenchmarkGrowth….
var Dimensions = []Dimension{
	{"owners", []int{1, 10, 100, 1000}, (*subject).addOwners, []probe{
		flatCPU("an announcement", (*subject).announce),
		flatCPU("a state", (*subject).moveBranch),
		flatCPU("a web page", (*subject).view),
	}},
	{"pull-requests", []int{1, 100, 1000, 10_000}, (*subject).addPullRequests, []probe{
		flatCPU("a state", (*subject).moveBranch),
		flatCPU("a web page", (*subject).view),
		flatCPU("a pull request", (*subject).propose),
	}},
	{"threads", []int{100, 1000, 10_000}, (*subject).addThreads, []probe{
		flatCPU("an announcement", (*subject).announce),
	}},
	{"comments", []int{100, 1000, 10_000}, (*subject).addComments, []probe{
		flatCPU("a relay list", (*subject).listRelays),
	}},
	{"filters", []int{600, 6000, 60_000}, (*subject).addFilters, []probe{
		flatCPU("an issue", (*subject).openIssues),
	}},
	{"dropped-filters", []int{600, 6000, 60_000}, nil, []probe{
		{score.Target{Name: "against adding them", Unit: score.CPUSeconds, Reach: 1}, undoingAgainstDoing((*subject).addAndDropFilters)},
	}},
	{"unread-sockets", []int{20, 200, 2000}, (*subject).addLongAnswer, []probe{
		{score.Target{Name: "private memory added", Unit: score.Bytes, Reach: limits.DefaultSocketMemoryBytes}, memoryAdded((*subject).askAndNeverRead)},
	}},
	{"removal", []int{300, 3000, 30_000}, (*subject).addIssues, []probe{
		// A longer removal has more waits to take the longest of, so some growth is chance.
		{score.Target{Name: "another's longest wait", Unit: score.Seconds, Reach: 5, Aim: 2}, againstSmallest((*subject).removeAndRestore)},
	}},
}

// flatCPU is a probe that may cost the node twice as much at any size as at the smallest.
func flatCPU(name string, run round) probe {
	return probe{score.Target{Name: name, Unit: score.CPUSeconds, Reach: 2}, againstSmallest(run)}
}
