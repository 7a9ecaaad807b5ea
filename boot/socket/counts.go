package socket

// Counts returns how many websockets are open, and how many have been turned away for want of room.
func (server *Server) Counts() (open, refused int) {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	return len(server.open), server.refused
}
