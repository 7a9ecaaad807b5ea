package server

import (
	"os"
	"os/signal"
	"sync"
	"syscall"
)

// onHangUp answers each SIGHUP, which would otherwise end the process, until the node closes.
func (server *Server) onHangUp(answer func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGHUP)
	var answering sync.WaitGroup
	answering.Go(func() {
		for range signals {
			answer()
		}
	})
	server.onClose(func() {
		signal.Stop(signals)
		close(signals)
		answering.Wait()
	})
}
