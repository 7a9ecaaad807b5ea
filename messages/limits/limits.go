// Package limits is the one table of everything a stranger can make grow.
// Each entry says what happens on overflow. Limits that an operator can set
// appear here as defaults; docs/security.md repeats the table for users.
package limits

import "time"

// Units of size.
const (
	KiB = 1 << 10
	MiB = 1 << 20
	GiB = 1 << 30
)

// Events.
const (
	// DefaultEventBytes bounds an event's JSON, and with its envelope any
	// websocket message. Over it: "invalid:".
	DefaultEventBytes = 512 * KiB
	// IndexedTags bounds an event's single-letter tags, each of which costs an
	// index entry. Over it: "invalid:".
	IndexedTags = 5000
	// FutureSkew is how far ahead an event may be dated. Over it: "invalid:".
	FutureSkew = 15 * time.Minute
	// StateRefs bounds the branches and tags of a state. Over it: "invalid:".
	StateRefs = 20_000
	// RefNameBytes bounds a ref's name. Over it: "invalid:", or a refused push.
	RefNameBytes = 1024
	// PullRequestRepositories bounds the repositories that a pull request
	// tags. Over it: "invalid:".
	PullRequestRepositories = 64
	// ServerListBytes bounds a server list, which anyone may store. Over it: "invalid:".
	ServerListBytes = 8 * KiB
	// ServerLists bounds the node's server lists. Over it: "rate-limited:" for new authors.
	ServerLists = 100_000
	// VanishBytes bounds a request to vanish that the quotas of events have no room for. Over it: "restricted:".
	VanishBytes = 2 * KiB
	// RememberedSignatures bounds the valid signatures that need no second check, and the
	// keys that need no second parsing. Over it: a new one replaces an old one.
	RememberedSignatures = 16_384
	// CachedRowBytes bounds the stored events and index rows that are also kept in
	// memory. Over it: some are dropped at random.
	CachedRowBytes = 64 * MiB
)

// Websockets.
const (
	// Connections bounds the node's websockets. Over it: HTTP 503.
	Connections = 20_000
	// ConnectionsPerAddress bounds one client's websockets. Over it: HTTP 429.
	ConnectionsPerAddress = 256
	// ConnectionsPerKey bounds the websockets on which one key has authenticated. Over it: "rate-limited:".
	ConnectionsPerKey = 256
	// KeysPerConnection bounds the keys that authenticate on one websocket. Over it: "rate-limited:".
	KeysPerConnection = 16
	// AuthenticationSkew is how far an AUTH event may be dated from the node's clock. Over it: "invalid:".
	AuthenticationSkew = 10 * time.Minute
	// AuthenticationTimeout is how long a private node waits for a member to
	// authenticate. After it: the connection is closed.
	AuthenticationTimeout = time.Minute
	// OversizeBytes is how far past the message limit the node still reads, to
	// name the event it refuses. Over it: NOTICE, and the socket is closed.
	OversizeBytes = 2 * MiB
	// Subscriptions bounds a connection's open subscriptions. Over it: CLOSED "rate-limited:".
	Subscriptions = 256
	// SubscriptionIDChars is NIP-01's bound. Over it: CLOSED "invalid:".
	SubscriptionIDChars = 64
	// Filters bounds the filters of one REQ or COUNT. Over it: CLOSED "invalid:".
	Filters = 100
	// FilterValues bounds the values in all of a connection's open filters.
	// Over it: CLOSED "rate-limited:".
	FilterValues = 20_000
	// Reconciliations bounds a connection's open NIP-77 sessions, and
	// ReconciledEventsPerConnection the events in all of them. Over either:
	// NEG-ERR "rate-limited:".
	Reconciliations               = 16
	ReconciledEventsPerConnection = ReconciledEvents
	// ReconciliationIdleTimeout is how long a session waits for the client's next
	// message. Over it: NEG-ERR "closed:".
	ReconciliationIdleTimeout = 2 * time.Minute
	// ReconciliationFrameBytes bounds a NEG-MSG to a client, whose own limit is
	// unknown. Over it: the rest is left for the next round.
	ReconciliationFrameBytes = 60_000
	// InboxBytes bounds a connection's unanswered messages, each counted as at
	// least InboxMessageBytes. Over it: the socket is not read until there is room.
	InboxBytes        = 2 * MiB
	InboxMessageBytes = 16 * KiB
	// OutboxBytes bounds what waits to be written to a connection. Over it: the
	// socket is not read, and the next live event closes the connection.
	OutboxBytes = 4 * MiB
	// DefaultSocketMemoryBytes bounds what all websockets hold in memory together. Over it: queries
	// wait for room, stalled sockets are closed, and then those that hold the most.
	DefaultSocketMemoryBytes = 256 * MiB
	// StallBytes in StallTimeout is the slowest that a websocket may take a reply, or send a large
	// message, while that memory is short. After it: the connection is closed.
	StallBytes   = 32 * KiB
	StallTimeout = time.Second
	// FreeFilterTests bounds the live filters that one event meets in vain. Over it: each such test is charged to its connection.
	FreeFilterTests = 2048
	// WastedTestsPerFilter for each of its filters, and WastedTestsPerEvent more with each event, bound
	// the tests charged to a connection. Over either: CLOSED "rate-limited:" for its subscriptions.
	WastedTestsPerFilter = 128
	WastedTestsPerEvent  = 16
	// WriteTimeout is how long a peer may take no bytes. Over it: the connection is closed.
	WriteTimeout = 30 * time.Second
	// PingInterval is how long a websocket may be silent before it is pinged.
	// Silent for twice as long: the connection is closed.
	PingInterval = 30 * time.Second
)

// Rates, from which --unlimited-cidrs are exempt.
const (
	// RememberedBudgets bounds the addresses and keys whose use of one rate is
	// remembered. Over it: those idle longest start afresh.
	RememberedBudgets = 65_536
	// ConnectionBurst at once, and ConnectionsPerMinute a minute, bound the new websockets of an
	// address, and a key's authentications. Over either: HTTP 429, or "rate-limited:".
	ConnectionBurst      = 2 * ConnectionsPerAddress
	ConnectionsPerMinute = 300
	// QueryBurst at once, and QueriesPerMinute a minute, bound the REQ, COUNT and NEG-OPEN messages of
	// an address, and of a connection's first authenticated key. Over either: "rate-limited:".
	QueryBurst       = 6000
	QueriesPerMinute = 3000
	// FilterBurst at once, and FiltersPerMinute a minute, bound the filters in those
	// messages. Over either: "rate-limited:".
	FilterBurst      = 20_000
	FiltersPerMinute = 10_000
	// SentEventBurst at once, and SentEventsPerMinute a minute, bound the signatures checked for an
	// address, forged and repeated ones too. Over either: "rate-limited:".
	SentEventBurst      = 5000
	SentEventsPerMinute = 1200
	// NewEventBurst at once, and NewEventsPerMinute a minute, bound an author's newly
	// accepted events. Over either: "rate-limited:".
	NewEventBurst      = 2000
	NewEventsPerMinute = 600
	// HoldBurst at once, and HoldsPerMinute a minute, bound the events held for an address, and for an
	// author. Over either: "rate-limited:" for announcements, states and pull requests.
	HoldBurst      = 500
	HoldsPerMinute = 60
	// UpheavalBurst at once, and UpheavalsPerMinute a minute, bound an author's newly accepted announcements,
	// deletions and requests to vanish, which can remove or restore a repository. Over either: "rate-limited:".
	UpheavalBurst      = 60
	UpheavalsPerMinute = 6
)

// Purgatory.
const (
	// HeldEvents bounds the node's purgatory. Over it: "rate-limited:" for new
	// repositories and unpushed pull requests. Served repositories still take states.
	HeldEvents = 50_000
	// Announcements bounds those of one identifier. Over it: "rate-limited:" for new
	// authors whom no hosted repository lists.
	Announcements = 1000
	// Maintainers bounds those of one repository. Over it: the ones furthest
	// from the lead stay invited.
	Maintainers = 64
	// HeldStates bounds one author's held states for an identifier, apart from one that returns
	// after a ban or a loss of authority. Over it: the oldest is dropped.
	HeldStates = 16
	// HeldPullRequests bounds those of one identifier. Over it: "rate-limited:".
	HeldPullRequests = 256
	// ReleasedPullRequests bounds those that one step releases. Over it: the next step goes on with the rest.
	ReleasedPullRequests = 1024
	// LoggedChanges bounds the store's record of what has lately changed in each identifier.
	// Over it: the oldest are forgotten, and an actor that has yet to see them reads its identifier afresh.
	LoggedChanges = 16_384
	// WorkingSets and WorkingSetBytes bound the indexes of identifiers that are kept between steps.
	// Over either: the longest unused, or the largest, is dropped, and its next step reads the identifier afresh.
	WorkingSets     = 1024
	WorkingSetBytes = 64 * MiB
	// Deferral bounds how long pushes, fetches and waits can put off an event's
	// expiry. After it: the event is forgotten.
	Deferral = 24 * time.Hour
	// DeclinedAge is how long an event that expired is not taken from other relays.
	// For an announcement, or a repository's newest state, it is DeclinedNewestAge,
	// so that with the default expiry they are retried hourly. After it: it is taken again.
	DeclinedAge       = 7 * 24 * time.Hour
	DeclinedNewestAge = 25 * time.Minute
	// LapsedAnnouncementAge is how long a late state can revive an expired
	// announcement. After it: the announcement is forgotten.
	LapsedAnnouncementAge = 24 * time.Hour
	// DefaultRetention is how long a removed repository, its events, a banned event
	// and a state that lost its authority are kept. After it: they are erased.
	DefaultRetention = 90 * 24 * time.Hour
)

// Forks.
const (
	// Forks bounds a repository's refs/forks refs. Over it: no more are added.
	Forks = 256
	// ForkAge is how long a displaced tip waits to be merged. After it: its ref is removed.
	ForkAge = 90 * 24 * time.Hour
)

// Git requests.
const (
	// DefaultPushBytes bounds one pack, pushed or fetched. Over it: the transfer fails.
	DefaultPushBytes = 2 * GiB
	// ObjectBytes bounds what git loads in one piece to check a pack: a commit, a
	// tree, a blob that has or is a delta, or its table of objects. Over it: the
	// transfer fails.
	ObjectBytes = 512 * MiB
	// UnpackedBytes, or twice --max-push-bytes if that is more, plus UnpackRatio times its own size,
	// bounds the sum of the objects in a pushed or hunted pack. Over it: the transfer fails.
	UnpackedBytes = 2 * DefaultPushBytes
	UnpackRatio   = 500
	// UnsortedTrees and UnsortedTreeBytes bound a pack's trees whose entries are
	// out of order. Over either: the transfer fails.
	UnsortedTrees     = 10_000
	UnsortedTreeBytes = 16 * MiB
	// TreeEntryNameBytes, GitmodulesBytes and GitattributesBytes bound a name in a
	// tree, and the files of those names. Over any: the transfer fails.
	TreeEntryNameBytes = 4096
	GitmodulesBytes    = 16 * MiB
	GitattributesBytes = 100 * MiB
	// DiscardBytes bounds what is read of a refused or needless push, so that its
	// sender gets to the answer. Over it: the connection is closed.
	DiscardBytes = DefaultPushBytes
	// PushCommands bounds the refs in one push: every ref of one state replaced
	// by every ref of the next. Over it: the push is refused.
	PushCommands = 2 * StateRefs
	// Uploads and UploadBytes bound a repository's refs/nostr refs that no
	// event has claimed yet. Over either: the push is refused.
	Uploads     = 128
	UploadBytes = 256 * MiB
	// HomesWithUploads bounds the repositories under /prs/ that hold such refs.
	// Over it: a push that would create another is refused until its pull
	// request is published.
	HomesWithUploads = 128
	// NegotiationBytes bounds a fetch request after decompression. Over it: HTTP 413.
	NegotiationBytes = 16 * MiB
	// GitRequests bounds the fetches, and apart from them the pushes, that git is
	// running for. Over it: a request waits up to GitQueueTimeout, then is refused as busy.
	GitRequests     = 64
	GitQueueTimeout = 30 * time.Second
	// OpenGitRequests bounds the git requests that are open, and LongGitRequests
	// those that have sent over 64 KiB. Over either: a request waits up to
	// GitQueueTimeout, then is refused as busy.
	OpenGitRequests = 2048
	LongGitRequests = 64
	// GitRequestsPerAddress bounds one client's running fetches, and likewise its
	// pushes and its long requests. Over it: a request waits up to GitQueueTimeout, then is refused.
	GitRequestsPerAddress = 16
	// OpenGitRequestsPerAddress bounds one client's git requests, running or waiting. Over it: HTTP 429.
	OpenGitRequestsPerAddress = 256
	// GitRequestBurst and GitRequestsPerMinute bound how fast one client makes git
	// requests, of which a clone or a push takes about three. Over either: the request is refused.
	GitRequestBurst      = 3000
	GitRequestsPerMinute = 1200
	// OversizeBases bounds the objects in one pack that are over the operator's
	// limit for one object, but are in the repository already. Over it: the transfer fails.
	OversizeBases = 10_000
	// RefusedCopies bounds the copies between repositories that are remembered to
	// be over a quota, each for RefusedCopyAge. Over it: all are forgotten, and tried again.
	RefusedCopies  = 4096
	RefusedCopyAge = 10 * time.Minute
	// ListingsBytes bounds the ref listings kept in memory. Over it: the longest
	// unused is forgotten, with its cached packs.
	ListingsBytes = 32 * MiB
	// ListingBytes bounds a repository's packed-refs file, and ListedTagBytes its
	// annotated tags, for the node to list them. Over either: git lists them, and no clone is cached.
	ListingBytes   = 4 * MiB
	ListedTagBytes = 64 * MiB
	// PackCacheBytes and CachedPacks bound the answers to clones that are kept on
	// disk. Over either: the longest unused is deleted or, if all are in use, the clone is not cached.
	PackCacheBytes = 1 * GiB
	CachedPacks    = 4096
	// CachedPackBytes bounds one such answer, and its repository. Over it: the clone is not cached.
	CachedPackBytes = 512 * MiB
	// SharedPackWait bounds how long identical clones wait for the first one's answer
	// to be whole. Over it: each runs git for itself.
	SharedPackWait = 15 * time.Second
	// GitIdleTimeout is how long a git client may move no bytes. Over it: the request is dropped.
	GitIdleTimeout = 60 * time.Second
	// GitMemoryWait is how long a fetch, push or hunt waits for its part of --git-memory-bytes. Over it: it is refused as busy.
	GitMemoryWait = 5 * time.Minute
	// GitEvictionWait is how long a transfer of up to SmallGitBytes of memory waits
	// for it. Over it: the newest larger one that is waiting is refused as busy.
	GitEvictionWait = 2 * time.Second
	SmallGitBytes   = 16 * MiB
	// GitStallTimeout is how long git may neither compute, nor move data, nor wait for its client. Over it: it is ended, with its children.
	GitStallTimeout = time.Minute
	// RemoteGitSilence is how long git may compute without moving data for a fetch, push or hunt,
	// and LocalGitSilence for other work. Over either: it is ended, with its children.
	RemoteGitSilence = time.Hour
	LocalGitSilence  = 12 * time.Hour
	// BasePullRequests bounds the pull requests whose objects a copy, a hunt or a link's
	// transfer leaves out. Over it: none count, and their objects may be sent again.
	BasePullRequests = 256
)

// Pages and other HTTP requests.
const (
	// HeaderBytes and HeaderTimeout bound a request's headers. Over the first:
	// HTTP 431. Over the second: the connection is closed.
	HeaderBytes   = 64 * KiB
	HeaderTimeout = 10 * time.Second
	// RequestTimeout bounds a request other than git's, and the wait for the
	// next on the same connection. Over it: the connection is closed.
	RequestTimeout = 2 * time.Minute
	// PageWork bounds the pages that are searched for, read or rendered at once, and
	// PageWait the wait for a turn. Over either: HTTP 503.
	PageWork = 4
	PageWait = 10 * time.Second
	// PageRepositories bounds one page of the repository list. Over it: there is a next page.
	PageRepositories = 20
	// ListedAnnouncements bounds those behind the repository list, and
	// ListedIdentifierBytes the identifier of one. Over either: the oldest, or
	// that one, are not listed, but keep their own pages.
	ListedAnnouncements   = 50_000
	ListedIdentifierBytes = 256
	// ListRefreshBytes bounds the new announcements read to refresh the list. Over
	// it: the rest wait for the next refresh.
	ListRefreshBytes = 64 * MiB
	// SearchChars and SearchWords bound a search. Over either: the rest is ignored.
	SearchChars = 100
	SearchWords = 6
	// PageReadBytes bounds what is unpacked to read a file or the recent commits, with
	// the bases of deltas. Over it: the page says to clone.
	PageReadBytes = 8 * MiB
	// PageFileBytes bounds a file that a README links to. Over it: HTTP 403.
	PageFileBytes = 2 * MiB
	// PageInvitations bounds the keys looked up to list a repository's maintainers. Over it: the rest are not shown.
	PageInvitations = 4 * Maintainers
	// PageCommits bounds the commits on a repository's page. Over it: the older ones are left out.
	PageCommits = 8
	// ReadmeBytes bounds the README on a page. Over it: the text is cut.
	ReadmeBytes = 128 * KiB
	// ReadmeHTMLBytes bounds a rendered README. Over it: it is shown as plain text, as
	// is one whose markup is dense enough to be slow.
	ReadmeHTMLBytes = 512 * KiB
	// CachedReadmes bounds the rendered ones that are kept. Over it: the least recently used goes.
	CachedReadmes = 64
	// BegunPushes and BegunPushAge bound the pushes to a private node that may
	// send their pack after their header has expired. Over either: HTTP 401.
	BegunPushes  = 1024
	BegunPushAge = time.Hour
	// PageRows bounds the hunts, the domains and the peers on the status page, and
	// PageDetails each list within a hunt. Over either: the page says how many more there are.
	PageRows    = 50
	PageDetails = 8
	// PageRefs bounds the branches, and the tags, on a repository's page. Over
	// it: the page says how many more there are.
	PageRefs = 200
	// PageTextChars bounds a description on a page, and PageLineChars a name, a subject
	// or a description in a list. Over either: the text is cut.
	PageTextChars = 500
	PageLineChars = 160
	// AlignedIdentifiers bounds the record of whose refs have been checked since
	// the node started. Over it: the record is cleared, and they are checked again.
	AlignedIdentifiers = 100_000
)

// The hunt.
const (
	// SourceURLBytes bounds a clone URL. Over it: the URL is not a source.
	SourceURLBytes = 2048
	// SourcesPerEvent bounds the sources taken from one announcement or pull
	// request. Over it: the rest are ignored.
	SourcesPerEvent = 16
	// SourcesPerHold bounds the sources asked for one held event. Over it: the rest are ignored.
	SourcesPerHold = 64
	// RememberedSources bounds the record of how sources answered. Over it:
	// the oldest are forgotten.
	RememberedSources = 8192
	// Fetches bounds the node's fetches under way. Over it: a fetch waits.
	Fetches = 32
	// FetchRequests bounds the HTTP requests of one fetch. Over it: the fetch
	// ends with what it has.
	FetchRequests = 16
	// FetchRedirects bounds the redirects of one request within a host, and those
	// from host to host. Over it: the fetch fails.
	FetchRedirects = 5
	// AdvertisementBytes bounds a source's list of refs. Over it: the fetch fails.
	AdvertisementBytes = 32 * MiB
	// FetchTips bounds the refs of a source whose history a fetch searches. Over
	// it: the rest count only if they are wanted by id or by name.
	FetchTips = 20_000
	// FetchHaves bounds the objects that a fetch says it has. Over it: the
	// likeliest to be shared are named.
	FetchHaves = 256
	// FetchHeaderBytes bounds the headers of a source's answer. Over it: the fetch fails.
	FetchHeaderBytes = 64 * KiB
	// FetchDetailChars bounds the account of a failed fetch, which may quote the
	// source. Over it: the text is cut.
	FetchDetailChars = 200
	// HostAddresses bounds the addresses tried for one host name. Over it: the rest are ignored.
	HostAddresses = 16
	// FetchIdleTimeout and FetchTimeout bound a source's silence and a whole
	// fetch. Over either: the fetch fails.
	FetchIdleTimeout = 30 * time.Second
	FetchTimeout     = 30 * time.Minute
	// RetryAfter bounds the pause that a domain can ask for. Over it: the pause is cut to this.
	RetryAfter = time.Hour
)

// Syncing with other relays.
const (
	// RelaysPerAnnouncement and RelaysPerPerson bound the peers that one event
	// names. Over either: the rest are ignored.
	RelaysPerAnnouncement = 10
	RelaysPerPerson       = 4
	// Peers bounds the node's. Over it: those that the fewest repositories list are left out.
	Peers = 256
	// LiveSubscriptions bounds those that follow topics on one peer. Over it: one
	// wide subscription replaces them, and the node does the filtering.
	LiveSubscriptions = 6
	// RelayInfoBytes and RelayInfoTimeout bound a peer's NIP-11 document. Over
	// either: the node connects without it.
	RelayInfoBytes   = 256 * KiB
	RelayInfoTimeout = 2 * time.Second
	// PrivatePeers bounds the relays that a private node asks whether they are
	// private too. Over it: those that only older announcements name are not members.
	PrivatePeers = 256
	// PeerDialTimeout bounds connecting to a peer, with its handshakes. Over it:
	// the node tries again later. From then on the bounds of websockets apply.
	PeerDialTimeout = 15 * time.Second
	// PeerJunk bounds the forged, malformed and unasked-for frames of one
	// connection in a second. Over it: the socket is not read until the next.
	PeerJunk = 1000
	// ReconciledEvents bounds either side of one NIP-77 session. Over it:
	// NEG-ERR "blocked:" for a client, and paging for a peer.
	ReconciledEvents = 500_000
	// AwaitedEvents bounds the ids that one peer is asked for again later. Over
	// it: the rest wait for the daily round.
	AwaitedEvents = 20_000
	// UndeliveredEvents bounds the record of ids that one peer lists and does not
	// deliver. Over it: the record is cleared, and they are paged for again.
	UndeliveredEvents = 5000
	// PeerTasks bounds the pieces of history that paging queues for one peer. Over
	// it: a second with more events than fit a page is not divided.
	PeerTasks = 2000
	// RefusedEvents bounds the record of synced events that were refused, and
	// RefusedAge how long one counts. Over either: it may be downloaded again.
	RefusedEvents = 200_000
	RefusedAge    = 7 * 24 * time.Hour
	// PlanReadBytes bounds what is read to find the topics that one new event brings, each read
	// counted as at least PlanLeastReadBytes. Over it: the rest wait until all topics are next worked out.
	PlanReadBytes      = 2 * MiB
	PlanLeastReadBytes = 2 * KiB
	// ParkedOffersPerSecond bounds how fast parked events are offered again after their second refusal. Over it: they wait.
	ParkedOffersPerSecond = 1000
	// ParkedEvents, ParkedBytes and ParkedAge bound the synced events that wait
	// for an earlier one. Over any: the oldest are dropped.
	ParkedEvents = 10_000
	ParkedBytes  = 32 * MiB
	ParkedAge    = 24 * time.Hour
)

// Linked nodes.
const (
	// LinkFrameBytes bounds a frame. Over it: the channel is closed.
	LinkFrameBytes = 1_000_000
	// LinkBatchBytes bounds the proof, events, policy, forks or part of a pack in
	// one answer. Over it: the answer is cut short at its end.
	LinkBatchBytes = 960_000
	// LinkBatchItems bounds the ids in one proof, and the events or
	// objects that one request names. Over it: the answer is cut short, or "malformed".
	LinkBatchItems = 4096
	// LinkRemarkBytes bounds the text of a fault. Over it: the rest is cut.
	LinkRemarkBytes = 512
	// LinkHandshakes bounds the connections that have yet to prove a key, and
	// LinkHandshakesPerAddress those from one address. Over either: the new one is closed.
	LinkHandshakes           = 256
	LinkHandshakesPerAddress = 8
	// LinkHandshakeTimeout bounds connecting and proving keys. After it: the connection is closed.
	LinkHandshakeTimeout = 10 * time.Second
	// LinkRefusalLogs bounds the lines a minute about each kind of refused handshake. Over it: they are not logged.
	LinkRefusalLogs = 10
	// LinkReadAhead bounds the frames that are read and not yet dealt with. Over it: reading waits.
	LinkReadAhead = 4
	// LinkQueueFrames and LinkQueueBytes bound what waits to be sent to a linked
	// node. Over either: the channel is closed.
	LinkQueueFrames = 4096
	LinkQueueBytes  = 32 * MiB
	// LinkCalls bounds a linked node's open requests. Over it: "busy".
	LinkCalls = 16
	// LinkRequestsPerSecond bounds how fast its requests are answered, and
	// LinkEventsPerSecond how fast its events are taken. Over either: they wait.
	LinkRequestsPerSecond = 1000
	LinkEventsPerSecond   = 10_000
	// LinkSummariesPerSecond bounds its summaries, with room for those that a stalled line delivers at once. Over it: the channel is closed.
	LinkSummariesPerSecond = 1000
	// LinkSilence is how long a linked node may say nothing, or leave a request
	// unanswered, and LinkPackTimeout the same for a pack. After either: the channel is closed.
	LinkSilence     = 45 * time.Second
	LinkPackTimeout = 15 * time.Minute
	// LinkLacking bounds the events of one linked node that are known and not
	// served. Over it: refused ones give way, and are found again by fresh proofs ten minutes later.
	LinkLacking = 100_000
	// LinkDoubts bounds the events that have gone from this node, and that a linked
	// node may still serve. Over it: all its events are proved afresh, ten minutes later.
	LinkDoubts = 1024
	// ReplacedStates bounds the earlier states that a state is known to have
	// followed. Over it: the oldest are forgotten, so a force push over one keeps a fork.
	ReplacedStates = 32
	// LinkHeldEvents is how full purgatory may be for a linked node's new
	// repositories, so that their states have room. Over it: "rate-limited:".
	LinkHeldEvents = HeldEvents / 2
	// LinkFreshBytes and LinkFreshRevisions bound the newest events that are kept
	// in memory for linked nodes. Over either: the older are read from the store.
	LinkFreshBytes     = 8 * MiB
	LinkFreshRevisions = 32
	// LinkListItems bounds the forks, the farewells and the entries of policy that
	// are taken from one linked node. Over it: the rest are passed over.
	LinkListItems = 100_000
	// LinkListBytesPerSecond bounds how fast those lists are read again after they change. Over it: the next reading waits.
	LinkListBytesPerSecond = 256 * KiB
	// LinkHaves bounds the objects that a request for a pack says it has, and
	// LinkAncestry the commits among which they are chosen. Over either: the pack may repeat what is here.
	LinkHaves    = 1024
	LinkAncestry = 10_000
	// LinkPackers bounds the packs being made for linked nodes. Over it: the rest wait.
	LinkPackers = 2
	// LinkSpools and LinkSpoolBytes bound the packs kept on disk for linked nodes, and again those
	// from them. A larger --max-push-bytes raises the second. Over either: the longest unused are dropped.
	LinkSpools     = 64
	LinkSpoolBytes = 16 * GiB
	// LinkSpoolAge is how long such a pack is kept unused, and LinkSpoolLinger how
	// long once its last batch has been given. After either: it is dropped.
	LinkSpoolAge    = 24 * time.Hour
	LinkSpoolLinger = time.Minute
	// RegisterVersions bounds the nodes whose last word on one item of the policy
	// is kept. Over it: the oldest words are dropped.
	RegisterVersions = 32
	// RegisterSubjectBytes bounds the name of such an item. Over it: a linked node's is refused.
	RegisterSubjectBytes = 4 * KiB
	// HistoryChanges and HistoryRevisions bound the history behind change proofs.
	// Over either: older roots are answered with range proofs.
	HistoryChanges   = 100_000
	HistoryRevisions = 10_000
)

// Reports and metrics.
const (
	// ReportedHunts bounds the identifiers that a status lists. Over it: those
	// that have waited longest are listed, and the rest only counted.
	ReportedHunts = 50
	// ReportedObjects bounds the missing objects listed for one event. Over it: the rest are only counted.
	ReportedObjects = 100
	// ReportedEvents bounds the related events, and the refused pushes, in one
	// explanation. Over it: the oldest are left out.
	ReportedEvents = 10
	// ReportedLacks bounds the missing events that a link's verification lists. Over it: the rest are only counted.
	ReportedLacks = 1000
	// RememberedFates bounds each of six records: events refused from clients,
	// from peers and as malformed, events that expired, events otherwise removed,
	// and pushes. Over it: the oldest are forgotten.
	RememberedFates = 2048
	// RememberedTextBytes bounds a reason in those records, and RememberedDetails
	// the objects, and the sources, kept for an expired event. Over either: the rest is cut.
	RememberedTextBytes = 512
	RememberedDetails   = 4
	// MetricLabels bounds the domains, and the peers, that metrics name. Over it:
	// a name unused for MetricLabelAge gives way, or else the new one counts as "other".
	MetricLabels   = 64
	MetricLabelAge = time.Hour
	// Scrapes bounds the requests for metrics under way. Over it: HTTP 503.
	Scrapes = 4
)

// Administration.
const (
	// AdminRequestBytes bounds the body of a NIP-86 request. Over it: HTTP 413.
	AdminRequestBytes = 8 * KiB
	// AdminRequests bounds the NIP-86 requests of all admins in two minutes, for
	// which each is remembered against a replay. Over it: HTTP 429.
	AdminRequests = 4096
	// ReasonBytes bounds the reason given for a change of policy. Over it: the change is refused.
	ReasonBytes = 1 * KiB
)

// Recording.
const (
	// RecordingBytes bounds the file that --record names. Over it: the file
	// replaces FILE.1, and a new one is begun.
	RecordingBytes = 32 * MiB
	// RecordingQueueBytes bounds what waits to be recorded, each message counted
	// as at least 1 KiB. Over it: the recording has a gap.
	RecordingQueueBytes = 64 * MiB
)
