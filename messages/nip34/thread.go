package nip34

import (
	"slices"

	"graspd/messages/wire"
)

// RootKinds start a thread: patches, pull requests and issues.
var RootKinds = []wire.Kind{1617, wire.KindPullRequest, 1621}

// ReplyKinds take part in one: notes, comments in their two forms, pull request updates and statuses.
var ReplyKinds = []wire.Kind{1, 1111, wire.KindPullRequestUpdate, 1622, 1630, 1631, 1632, 1633}

// PostKinds make their author a thread's participant.
var PostKinds = slices.Concat(RootKinds, ReplyKinds)
