package server

import (
	"context"

	"graspd/boot/quota"
)

type rations struct {
	// freeBytes stands in for the disk's own reading, if a test has set it.
	freeBytes func() (int64, error)
}

// ration puts the repositories under the policy's byte quotas, and starts the watch on the disk.
func (server *Server) ration(ctx context.Context) error {
	freeBytes := server.rations.freeBytes
	if freeBytes == nil {
		freeBytes = func() (int64, error) { return quota.FreeBytes(server.settings.GitDir(), server.settings.EventsDir()) }
	}
	warden, err := quota.Start(ctx, quota.Node{
		Disk: server.disk, Events: server.events, Amend: server.amend, FreeBytes: freeBytes, Log: server.log,
	})
	if err != nil {
		return err
	}
	server.onClose(warden.Stop)
	server.onPolicyChange(warden.PolicyChanged)
	server.disk.Ration(warden)
	server.repositories.recorded = warden.Recorded
	return nil
}
