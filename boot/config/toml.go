package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"graspd/boot/textfile"
	"graspd/messages/wire"
)

func readTOML(path string) (layer, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	var document map[string]any
	if err := toml.Unmarshal([]byte(text), &document); err != nil {
		if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, column := syntax.Position()
			// The parser would name only the first byte of a curly quote or a no-break space.
			if stray := runeAt(text, line, column); stray > unicode.MaxASCII && stray != utf8.RuneError {
				err = fmt.Errorf("unexpected character %#U; use plain spaces and quotes", stray)
			}
			return nil, fmt.Errorf(`%s, line %d, column %d: %w (expected key = 1, key = "text" or key = ["a", "b"])`, path, line, column, err)
		}
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	source := layer{}
	for _, key := range slices.Sorted(maps.Keys(document)) {
		row, found := lookUp(key)
		if !found {
			return nil, fmt.Errorf("%s: %w", path, unknownKey(key, document[key]))
		}
		if row.name == configSetting {
			return nil, fmt.Errorf("%s cannot name another config file", path)
		}
		if _, repeated := source[row.name]; repeated {
			return nil, fmt.Errorf("%s sets %s twice, in different spellings", path, row.name)
		}
		text, ok := tomlText(document[key], row.value.list)
		source[row.name] = given{Text: text, Origin: path}
		if !ok {
			return nil, row.reject(source[row.name])
		}
	}
	return source, nil
}

// runeAt counts lines, and bytes in them, from 1.
func runeAt(text string, line, column int) rune {
	lines := strings.Split(text, "\n")
	if line > len(lines) || column > len(lines[line-1]) {
		return utf8.RuneError
	}
	found, _ := utf8.DecodeRuneInString(lines[line-1][column-1:])
	return found
}

func unknownKey(key string, value any) error {
	if _, isTable := value.(map[string]any); isTable {
		return fmt.Errorf("%s is a table, and settings go at the top of the file under their full names", wire.Excerpt(key))
	}
	if dashed(key) == ownerKeySetting {
		return fmt.Errorf("a secret key does not belong in this file; give it as %s%s", ownPrefix, shouted(key))
	}
	if nearest, found := Nearest(key); found {
		return fmt.Errorf("%s is not a setting; did you mean %q?", wire.Excerpt(key), nearest)
	}
	return fmt.Errorf("%s is not a setting; graspd serve --help lists them", wire.Excerpt(key))
}

// tomlText spells a native value as it would be on the command line.
func tomlText(value any, list bool) (text string, ok bool) {
	switch value := value.(type) {
	case string, int64, bool:
		return fmt.Sprint(value), true
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64), true
	case []any:
		texts := make([]string, len(value))
		for i, item := range value {
			texts[i], ok = tomlText(item, false)
			list = list && ok
		}
		if list {
			return strings.Join(texts, ","), true
		}
	}
	return fmt.Sprint(value), false
}
