package server

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"

	"graspd/boot/config"
	"graspd/boot/control"
)

// AskProtections is how a command learns which protective settings a node's data has had.
var AskProtections = control.Procedure[struct{}, Remembered]{Route: "/protections"}

// Remembered is what a node's data says of its protective settings.
type Remembered struct {
	Protections config.Protections
	// PolicyOnly is set if the data has no record of them, so that only those in its policy are known.
	PolicyOnly bool
}

// recallProtections runs before the settings change anything, since the stored
// policy is part of what it compares them with. A command is often run without
// the node's settings, so an offline node refuses nothing and forgets nothing.
func (server *Server) recallProtections(context.Context) error {
	earlier, err := server.readProtections()
	if err != nil {
		return fmt.Errorf("read the stored policy: %w", err)
	}
	settings := &server.settings
	server.remembered = earlier
	private := earlier.Protections.Private() || settings.Protections().Private()
	if !server.offline {
		if err := settings.CheckPrivacy(earlier.Protections); err != nil {
			return err
		}
		if earlier.PolicyOnly {
			server.warnOfUnrecorded()
		}
		remember, warnings := settings.Recall(earlier.Protections)
		for _, warning := range warnings {
			server.log.Warn(warning)
		}
		server.remembered, private = Remembered{Protections: remember}, remember.Private()
		err = server.writeProtections(remember)
	}
	// A node whose disk is full must still serve what it has.
	if err := errors.Join(err, markPrivate(settings.GitDir(), private)); err != nil {
		server.log.Warn("could not record the node's protective settings", "error", err)
	}
	return settings.KeepData(earlier.Protections)
}

// warnOfUnrecorded speaks once, since this start records the settings. A node without repositories has nothing to lose.
func (server *Server) warnOfUnrecorded() {
	census, err := server.events.Census()
	if err == nil && len(census.Repositories) == 0 {
		return
	}
	server.log.Warn("this data records only private mode, members, the whitelist, blacklists and quotas; " +
		"if an earlier release served it, check the other protective settings yourself, " +
		"such as --holding-retention-secs, --deletion-request-disrespector, archives and metrics")
}

func (server *Server) readProtections() (Remembered, error) {
	record, err := server.events.Protections()
	remembered := Remembered{Protections: config.Protections{}, PolicyOnly: record == nil}
	if record != nil {
		err = json.Unmarshal(record, &remembered.Protections)
	}
	// Damage here must not keep a backup or a repair from running. The policy has private mode too.
	if err != nil {
		server.log.Warn("could not read the node's record of its protective settings; compare them yourself with graspd config", "error", err)
	}
	rules, err := server.events.Policy()
	if err != nil {
		return Remembered{}, err
	}
	// The policy is never older than the record, and newer after a command or a release that keeps no record.
	maps.Copy(remembered.Protections, config.ProtectionsIn(rules))
	return remembered, nil
}

func (server *Server) writeProtections(protections config.Protections) error {
	record, err := json.Marshal(protections)
	if err != nil {
		return err
	}
	stored, err := server.events.Protections()
	if err != nil || bytes.Equal(stored, record) {
		return err
	}
	return server.events.SetProtections(record)
}

func (server *Server) serveProtections(routes *http.ServeMux) {
	AskProtections.Serve(routes, func(context.Context, struct{}) (Remembered, error) { return server.remembered, nil })
	AdmitPrivateData.Serve(routes, server.admitPrivateData)
	AskMarkedPrivate.Serve(routes, func(ctx context.Context, _ struct{}) ([]string, error) { return server.markedPrivate(ctx) })
}
