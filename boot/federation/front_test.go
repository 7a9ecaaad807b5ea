package federation

import (
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"sync"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"graspd/boot/config"
	"graspd/boot/relayclient"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// front takes nodes' websockets, for a scripted relay or a real node behind it, and records what passes.
type front struct {
	*scene
	url nip34.RelayURL

	mutex   sync.Mutex
	traffic traffic
	visits  map[*visit]bool
}

// traffic is what a front has seen.
type traffic struct {
	websockets int
	requests   []wire.Request
	// events counts those sent, and copies those of each id.
	events int
	copies map[wire.ID]int
	// mostOpen is of subscriptions and NIP-77 sessions on one websocket.
	mostOpen, largestFrameBytes int
}

// visit is one websocket. Its front's mutex guards open.
type visit struct {
	front   *front
	conn    net.Conn
	writing sync.Mutex
	open    map[wire.SubscriptionID]bool
}

func (scene *scene) newFront(web http.Handler, serve func(*visit)) *front {
	listener := scene.listen()
	front := &front{scene: scene, url: urlOf(listener), visits: map[*visit]bool{}}
	front.forget()
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Upgrade") == "" {
			web.ServeHTTP(w, r)
		} else if conn, _, _, err := ws.UpgradeHTTP(r, w); err == nil {
			visit := &visit{front: front, conn: conn, open: map[wire.SubscriptionID]bool{}}
			front.locked(func() { front.visits[visit], front.traffic.websockets = true, front.traffic.websockets+1 })
			defer front.locked(func() { delete(front.visits, visit) })
			defer conn.Close()
			serve(visit)
		}
	})}
	go func() { _ = server.Serve(listener) }()
	scene.Cleanup(func() {
		_ = server.Close()
		front.hangUp()
	})
	return front
}

func urlOf(listener net.Listener) nip34.RelayURL {
	return nip34.RelayURL("ws://" + listener.Addr().String())
}

// tap is another address for a node.
func (node *node) tap() *front {
	address := node.settings.BindAddress
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	proxy.Transport = &http.Transport{}
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	return node.newFront(proxy, func(visit *visit) {
		behind, err := relayclient.Open(node.ctx, "ws://"+address, relayclient.Terms{})
		if err != nil {
			return
		}
		defer behind.Close()
		go func() {
			defer visit.conn.Close()
			for data, err := behind.Read(); err == nil; data, err = behind.Read() {
				visit.write(data)
			}
		}()
		for request, data := visit.read(); request != nil && behind.Write(node.ctx, data) == nil; {
			request, data = visit.read()
		}
	})
}

// startTapped starts a node whose public name is its tap's.
func (scene *scene) startTapped(options ...func(*config.Config)) (*node, *front) {
	node := scene.newNode()
	for _, option := range options {
		option(&node.settings)
	}
	tap := node.tap()
	site, err := nip34.ParseSite(string(tap.url))
	scene.check(err)
	node.settings.Node.Site = site
	node.start()
	return node, tap
}

func (front *front) locked(work func()) {
	front.mutex.Lock()
	defer front.mutex.Unlock()
	work()
}

func (front *front) seen() (seen traffic) {
	front.locked(func() { seen, seen.copies = front.traffic, maps.Clone(front.traffic.copies) })
	return seen
}

func (front *front) forget() {
	front.locked(func() { front.traffic = traffic{copies: map[wire.ID]int{}} })
}

func (front *front) visitors() (visits []*visit) {
	front.locked(func() { visits = slices.Collect(maps.Keys(front.visits)) })
	return visits
}

func (front *front) hangUp() {
	for _, visit := range front.visitors() {
		_ = visit.conn.Close()
	}
}

// asked reports whether a filter of any request so far passes a test.
func (front *front) asked(test func(wire.Filter) bool) bool {
	return slices.ContainsFunc(front.seen().requests, func(request wire.Request) bool {
		return slices.ContainsFunc(filtersOf(request), test)
	})
}

// awaitRound waits for a node to have been through its history here. It asks about people last.
func (front *front) awaitRound() {
	front.Helper()
	front.eventually("a round ends", func() bool {
		return front.asked(func(filter wire.Filter) bool { return filter.Authors != nil && !live(filter) })
	})
}

func live(filter wire.Filter) bool { return filter.Limit != nil && *filter.Limit == 0 }

func filtersOf(request wire.Request) []wire.Filter {
	switch request := request.(type) {
	case wire.Subscribe:
		return request.Filters
	case wire.ReconcileOpen:
		return []wire.Filter{request.Filter}
	default:
		return nil
	}
}

// read returns a nil request once the websocket has closed.
func (visit *visit) read() (wire.Request, []byte) {
	data, err := wsutil.ReadClientText(visit)
	if err != nil {
		return nil, nil
	}
	request := wire.ParseRequest(data, limits.DefaultEventBytes)
	visit.front.locked(func() {
		switch request := request.(type) {
		case wire.Subscribe:
			visit.open[request.ID] = true
		case wire.ReconcileOpen:
			visit.open[request.ID] = true
		case wire.Unsubscribe:
			delete(visit.open, request.ID)
		case wire.ReconcileClose:
			delete(visit.open, request.ID)
		}
		seen := &visit.front.traffic
		seen.requests = append(seen.requests, request)
		seen.mostOpen, seen.largestFrameBytes = max(seen.mostOpen, len(visit.open)), max(seen.largestFrameBytes, len(data))
	})
	return request, data
}

func (visit *visit) Read(buffer []byte) (int, error) { return visit.conn.Read(buffer) }

// Write keeps a pong from landing inside a message.
func (visit *visit) Write(frame []byte) (int, error) {
	visit.writing.Lock()
	defer visit.writing.Unlock()
	return visit.conn.Write(frame)
}

func (visit *visit) write(data []byte) {
	reply, _ := wire.ParseReply(data)
	if match, isMatch := reply.(wire.Match); isMatch {
		if event, err := wire.DecodeEvent(match.JSON); err == nil {
			visit.front.locked(func() {
				visit.front.traffic.events++
				visit.front.traffic.copies[event.ID]++
			})
		}
	}
	_, _ = visit.Write(ws.MustCompileFrame(ws.NewTextFrame(data))) // read notices a node that has gone
}

func (visit *visit) say(replies ...wire.Reply) {
	for _, reply := range replies {
		visit.write(reply.AppendJSON(nil))
	}
}
