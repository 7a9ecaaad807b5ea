package git

import (
	"os"
	"slices"
)

// cleanEnvironment is all that the node's git inherits. Without HOME it finds
// no credentials, attributes or ignore files.
func cleanEnvironment() []string {
	return []string{
		"PATH=" + os.Getenv("PATH"),
		// Messages are matched, and shown to strangers.
		"LC_ALL=C",
		"GIT_CONFIG_NOSYSTEM=1",
		"GIT_CONFIG_GLOBAL=" + os.DevNull,
		"GIT_ATTR_NOSYSTEM=1",
		// An id must mean the object that was signed.
		"GIT_NO_REPLACE_OBJECTS=1",
		"GIT_TERMINAL_PROMPT=0",
	}
}

// Git hands settings on to the commands that it starts, so these also reach the
// pack-objects behind an upload-pack.
var commonSettings = []string{
	// Nothing in a repository is ever run.
	"core.hooksPath=" + os.DevNull,
	// Every command names its repository, as a later git will demand by default.
	"safe.bareRepository=explicit",
	// Only the node knows which unreferenced objects are still needed.
	"gc.auto=0",
	"maintenance.auto=false",
	// The node syncs what it keeps, so a pack that it refuses costs no flush.
	"core.fsync=none",
	// Larger blobs are streamed instead of loaded. The default is 512 MiB.
	"core.bigFileThreshold=16m",
	// Many gits run at once, and each thread has a cache of this size.
	"core.deltaBaseCacheLimit=32m",
	"pack.threads=2",
	// The search for deltas is otherwise bounded by a count of objects, whatever their size.
	"pack.windowMemory=32m",
	"pack.deltaCacheSize=32m",
	// Mapped packs count as resident memory, and by default all of them stay mapped.
	"core.packedGitWindowSize=16m",
	"core.packedGitLimit=128m",
	// The sparse walk goes by path, of which a dozen trees can make a trillion.
	"pack.useSparse=false",
	// A pack is two files with every version of git.
	"pack.writeReverseIndex=false",
}

var subcommandSettings = map[word][]string{
	"upload-pack": {
		// Every stored object is complete, so proving it reachable would only cost
		// a walk, and fail a clone whose ref has just moved. This advertises both
		// allow-tip-sha1-in-want and allow-reachable-sha1-in-want.
		"uploadpack.allowAnySHA1InWant=true",
		"uploadpack.allowFilter=true",
		// This filter would match a stranger's patterns against every path in history.
		"uploadpackfilter.sparse:oid.allow=false",
		// Combined with another, the tree filter also walks every path.
		"uploadpackfilter.combine.allow=false",
		// A mounted data directory may belong to another user id.
		"safe.directory=*",
	},
}

func settingsFor(subcommand word) []string {
	return slices.Concat(commonSettings, subcommandSettings[subcommand])
}
