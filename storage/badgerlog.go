package storage

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
)

// badgerLog passes on Badger's problems as warnings, and its news as debug lines.
type badgerLog struct{ log *slog.Logger }

func (l badgerLog) Errorf(format string, values ...any)   { l.write(slog.LevelWarn, format, values) }
func (l badgerLog) Warningf(format string, values ...any) { l.write(slog.LevelWarn, format, values) }
func (l badgerLog) Infof(format string, values ...any)    { l.write(slog.LevelDebug, format, values) }

// Debugf drops its lines: there are several for every commit.
func (badgerLog) Debugf(string, ...any) {}

func (l badgerLog) write(level slog.Level, format string, values []any) {
	if ctx := context.Background(); l.log.Enabled(ctx, level) {
		l.log.Log(ctx, level, "badger", "detail", strings.TrimSpace(fmt.Sprintf(format, values...)))
	}
}
