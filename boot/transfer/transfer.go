// Package transfer moves a node's data out and in: events as JSON Lines, and
// objects from another server's repositories. It has both ends of the control
// socket. It must never store an event but through the actors, nor an object but through intake.
package transfer

import (
	"net/http"

	"graspd/gitproto/bare"
	"graspd/messages"
	"graspd/storage"
)

const (
	exportRoute = "/export"
	importRoute = "/import"
)

// Post is how an import talks to the actors.
type Post interface {
	Send(to messages.Address, message messages.Message)
	Listen(receive func(messages.Message)) (address messages.Address, stop func())
}

// Node is the node's end.
type Node struct {
	Post          Post
	Events        *storage.Store
	Disk          *bare.Store
	MaxEventBytes int
}

// Serve has the node answer Export and Import.
func (node *Node) Serve(routes *http.ServeMux) {
	routes.HandleFunc(exportRoute, node.serveExport)
	routes.HandleFunc(importRoute, node.serveImport)
}
