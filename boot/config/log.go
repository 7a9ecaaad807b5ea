package config

import (
	"log/slog"
	"strings"
)

var levels = map[string]slog.Level{
	"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
	"trace": slog.LevelDebug, "warning": slog.LevelWarn, "off": slog.LevelError, // as other programs' environments have them
}

func logLevel(field *slog.Level) value {
	level := choice(field, "level", strings.ToLower(field.String()), []string{"debug", "info", "warn", "error"}, levels)
	set := level.set
	level.set = func(text string) bool { return set(levelOfFilter(text)) }
	return level
}

// levelOfFilter reads a filter of ngit-grasp's, such as "warn,ngit_grasp=debug",
// for the level of the program as a whole. Its modules mean nothing here.
func levelOfFilter(filter string) string {
	if !strings.Contains(filter, "=") {
		return filter
	}
	level := "info"
	for _, directive := range items(filter) {
		if own, found := strings.CutPrefix(directive, "ngit_grasp="); found {
			return own
		}
		if !strings.Contains(directive, "=") {
			level = directive
		}
	}
	return level
}

func logFormat(field *LogFormat) value {
	return choice(field, "format", string(*field), []string{"text", "json"}, map[string]LogFormat{"text": LogText, "json": LogJSON})
}
