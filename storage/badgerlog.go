package storage

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
)

// badgerLog passes on Badger's problems as warnings, and its news as debug lines.
type badgerLog struct {
	logger *slog.Logger
	// valueLogUnsynced records a failure that Badger logs, and then reports the commit as good.
	valueLogUnsynced atomic.Bool
}

const valueLogSyncFailure = "Error while curlf sync"

func (log *badgerLog) Errorf(format string, values ...any) {
	if strings.HasPrefix(format, valueLogSyncFailure) {
		log.valueLogUnsynced.Store(true)
	}
	log.write(slog.LevelWarn, format, values)
}

func (log *badgerLog) Warningf(format string, values ...any) {
	log.write(slog.LevelWarn, format, values)
}

func (log *badgerLog) Infof(format string, values ...any) {
	log.write(slog.LevelDebug, format, values)
}

// Debugf drops its lines: there are several for every commit.
func (*badgerLog) Debugf(string, ...any) {}

func (log *badgerLog) write(level slog.Level, format string, values []any) {
	if ctx := context.Background(); log.logger.Enabled(ctx, level) {
		log.logger.Log(ctx, level, "badger", "detail", strings.TrimSpace(fmt.Sprintf(format, values...)))
	}
}
