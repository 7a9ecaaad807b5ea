package web

import (
	"crypto/sha256"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/golang/groupcache/lru"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// pushes remembers those that members have begun. Git lists the refs, then runs
// hooks and packs for as long as that takes, and only then sends, with a header
// that it cannot renew. So that header stays good for sending, and for nothing else.
type pushes struct {
	mutex sync.Mutex
	begun lru.Cache
}

type push struct {
	header     [sha256.Size]byte
	client     netip.Addr
	repository nip34.Repository
}

type pusher struct {
	key     wire.PubKey
	beganAt time.Time
}

func pushOf(header string, client netip.Addr, repository nip34.Repository) push {
	return push{header: sha256.Sum256([]byte(header)), client: client, repository: repository}
}

func beginsPush(r *http.Request, rest string) bool {
	return strings.TrimLeft(rest, "/") == "info/refs" && r.URL.Query().Get("service") == "git-receive-pack"
}

func continuesPush(r *http.Request, rest string) bool {
	return strings.TrimLeft(rest, "/") == "git-receive-pack" && r.Method == http.MethodPost
}

func (pushes *pushes) begin(push push, key wire.PubKey, now time.Time) {
	pushes.mutex.Lock()
	defer pushes.mutex.Unlock()
	pushes.begun.MaxEntries = limits.BegunPushes
	pushes.begun.Add(push, pusher{key: key, beganAt: now})
}

func (pushes *pushes) begunBy(push push, now time.Time) (wire.PubKey, bool) {
	pushes.mutex.Lock()
	defer pushes.mutex.Unlock()
	found, _ := pushes.begun.Get(push)
	pusher, begun := found.(pusher)
	return pusher.key, begun && now.Sub(pusher.beganAt) <= limits.BegunPushAge
}
