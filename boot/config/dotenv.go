package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"graspd/boot/textfile"
)

var (
	dotenvName   = regexp.MustCompile(`^(?:export\s+)?([\w.-]+)\s*(.*)$`)
	dotenvQuoted = regexp.MustCompile(`^\s*(?:"((?:[^"\\]|\\.)*)"|'([^']*)')\s*(?:#.*)?$`)
	dotenvRemark = regexp.MustCompile(`\s#.*`)
	// dotenvEscapes turns \$ into $$, which is then expanded to a plain $.
	dotenvEscapes = strings.NewReplacer(`\"`, `"`, `\\`, `\`, `\$`, `$$`)
)

// readDotenv reads NAME=value lines. The file is often shared with other
// programs, so only a line that names a setting can be an error. (godotenv fails
// on any line, quotes the rest of the file when it does, and takes $HOME to be empty.)
func readDotenv(path string, process variables) (variables, error) {
	// A folder of this name is somebody's Python environment, and sudo may leave
	// a command in a working directory that it cannot enter.
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) || (err == nil && info.IsDir()) {
		return variables{}, nil
	}
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	file := variables{}
	for i, line := range strings.Split(text, "\n") {
		parts := dotenvName.FindStringSubmatch(strings.TrimSpace(line))
		if parts == nil {
			continue
		}
		name := parts[1]
		origin := fmt.Sprintf("%s on line %d of %s", name, i+1, path)
		value, err := dotenvValue(parts[2], process, file)
		_, key, _ := cutPrefix(name)
		if isVariable(key) && err != nil {
			return nil, fmt.Errorf("%s: %w", origin, err)
		}
		if err == nil {
			file[name] = given{Text: value, Origin: origin}
		}
	}
	return file, nil
}

// dotenvValue reads what follows a name, as a shell would.
func dotenvValue(text string, process, file variables) (value string, err error) {
	text, assigned := strings.CutPrefix(text, "=")
	quoted := dotenvQuoted.FindStringSubmatch(text)
	switch {
	case !assigned:
		return "", errors.New("expected NAME=value")
	case quoted != nil && quoted[2] != "":
		return quoted[2], nil
	case quoted != nil:
		text = dotenvEscapes.Replace(quoted[1])
	default:
		text = strings.TrimSpace(dotenvRemark.ReplaceAllString(text, ""))
		if strings.IndexAny(text, `"'“”‘’„`) == 0 {
			return "", errors.New("expected one pair of plain quotes around the whole value")
		}
	}
	value = os.Expand(text, func(name string) string {
		if name == "$" {
			return name
		}
		entry, found := process[name]
		if !found {
			entry, found = file[name]
		}
		if !found {
			err = fmt.Errorf("$%s is not set; for a plain $, put the value in single quotes", withoutSecrets(name))
		}
		return entry.Text
	})
	return value, err
}
