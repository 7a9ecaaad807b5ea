// Package transfer moves a node's data out and in: events as JSON Lines, and
// objects from another server's repositories. It has both ends of the control
// socket. It must never store an event but through the actors, nor an object but through intake.
package transfer

import (
	"net/http"

	"graspd/boot/caller"
	"graspd/gitproto/bare"
	"graspd/storage"
)

const (
	exportRoute = "/export"
	importRoute = "/import"
)

// Node is the node's end.
type Node struct {
	Post          caller.Post
	Events        *storage.Store
	Disk          *bare.Store
	MaxEventBytes int
}

// Serve has the node answer Export and Import.
func (node *Node) Serve(routes *http.ServeMux) {
	routes.HandleFunc(exportRoute, node.serveExport)
	routes.HandleFunc(importRoute, node.serveImport)
}
