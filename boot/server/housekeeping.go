package server

import "graspd/boot/housekeeping"

func (server *Server) startHousekeeping() {
	server.onClose(housekeeping.Start(server.disk, server.events, server.settings.HousekeepingDelay, server.log))
}
