package server

import (
	"graspd/boot/housekeeping"
	"graspd/messages"
	"graspd/messages/nip34"
)

func (server *Server) startHousekeeping() {
	settle := func(identifier nip34.Identifier) { server.node.Send(messages.Repo(identifier), messages.Settle{}) }
	server.onClose(housekeeping.Start(server.disk, server.events, settle, server.settings.HousekeepingDelay, server.log))
}
