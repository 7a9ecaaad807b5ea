package server

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"

	"graspd/actors/node"
	"graspd/boot/channel"
	"graspd/boot/control"
	"graspd/boot/keyfile"
	"graspd/boot/report"
	"graspd/boot/verify"
	"graspd/gitproto/parcel"
	"graspd/messages"
	"graspd/messages/linked"
)

// The questions about linked nodes that a node answers on its control socket.
var (
	AskLinks   = control.Procedure[struct{}, report.Links]{Route: "/link/status"}
	VerifyLink = control.Procedure[linked.Name, report.Verification]{Route: "/link/verify"}
)

// links is the node's edge towards linked nodes. It is zero if there are none, or the node is offline.
type links struct {
	identity *channel.Identity
	hub      *channel.Hub
	packs    *parcel.Office
	// listensAt is set if they may dial this node.
	listensAt net.Addr
}

// loadLinkKey also serves a node that has no links just now, since it stamps its policy with the key.
func (server *Server) loadLinkKey(context.Context) error {
	settings := &server.settings
	peers, path := settings.Node.Links.Peers, settings.LinkKeyFile()
	linking := !server.offline && (len(peers) > 0 || settings.LinkListen != "")
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) && !linking {
		return nil
	}
	secret, created, err := keyfile.LoadOrCreate(path)
	if err != nil {
		return err
	}
	identity := channel.NewIdentity(secret)
	settings.Node.Links.Self = identity.Key()
	if created {
		server.log.Info("created the node's link key", "path", path, "key", identity.Key().String())
	}
	if !linking {
		return nil
	}
	for _, peer := range peers {
		if peer.Key == identity.Key() {
			return fmt.Errorf("--link-peers gives %q this node's own key: use what \"graspd link key\" prints on that node. "+
				"If this node was restored from that one's backup, delete %s so that it gets a key of its own", peer.Name, path)
		}
	}
	server.links.identity = identity
	return nil
}

// link gives a world that is about to start its ports to linked nodes.
func (server *Server) link(world *node.World) {
	links, settings := &server.links, &server.settings.Node
	if links.identity == nil {
		return
	}
	post := func(to messages.Address, message messages.Message) { server.node.Send(to, message) }
	links.hub = channel.NewHub(links.identity, settings.Links.Peers, post, server.log)
	links.packs = parcel.Open(server.disk, settings.MaxPushBytes, server.log)
	world.Channels, world.Signer, world.Packs = links.hub, links.identity, links.packs
}

func (links *links) stop() {
	if links.identity != nil {
		links.hub.Stop()
		links.packs.Close()
	}
}

func (server *Server) listenForLinks(ctx context.Context) error {
	if server.settings.LinkListen == "" {
		return nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", server.settings.LinkListen)
	if err != nil {
		return fmt.Errorf("cannot listen on --link-listen: %w", err)
	}
	server.links.hub.Listen(listener)
	server.links.listensAt = listener.Addr()
	server.log.Info("listening for linked nodes", "address", listener.Addr().String(), "key", server.settings.Node.Links.Self.String())
	return nil
}

func (server *Server) serveLinks(routes *http.ServeMux) {
	reporter := server.observer.reporter
	AskLinks.Serve(routes, func(context.Context, struct{}) (report.Links, error) {
		links, err := reporter.Links()
		if address := server.LinkAddress(); address != nil {
			links.Listen = address.String()
		}
		return links, err
	})
	VerifyLink.Serve(routes, verify.Node{
		Peers: server.settings.Node.Links.Peers, Events: server.events, Disk: server.disk, Actors: server.node, Reporter: reporter,
	}.Verify)
}

// LinkAddress is where linked nodes may dial this one, or nil.
func (server *Server) LinkAddress() net.Addr { return server.links.listensAt }
