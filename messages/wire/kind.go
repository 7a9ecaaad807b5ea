package wire

// Kind says how an event is read and kept.
type Kind uint16

// The kinds that have rules of their own.
const (
	KindProfile           Kind = 0
	KindDeletion          Kind = 5
	KindVanish            Kind = 62
	KindPullRequest       Kind = 1618
	KindPullRequestUpdate Kind = 1619
	KindRelayList         Kind = 10002
	KindServerList        Kind = 10317
	KindAuthentication    Kind = 22242
	KindAnnouncement      Kind = 30617
	KindState             Kind = 30618
)

// Replaceable reports whether only an author's newest event of this kind is kept.
func (kind Kind) Replaceable() bool {
	return kind == 0 || kind == 3 || (kind >= 10000 && kind < 20000)
}

// Ephemeral reports whether events of this kind are broadcast but never stored.
func (kind Kind) Ephemeral() bool { return kind >= 20000 && kind < 30000 }

// Addressable reports whether only an author's newest event for each "d" tag is kept.
func (kind Kind) Addressable() bool { return kind >= 30000 && kind < 40000 }

// Repost reports whether the content of events of this kind may be another event.
func (kind Kind) Repost() bool { return kind == 6 || kind == 16 }

// PullRequest reports whether the kind is a pull request or an update to one.
func (kind Kind) PullRequest() bool {
	return kind == KindPullRequest || kind == KindPullRequestUpdate
}
