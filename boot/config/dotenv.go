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
	// dotenvBuried finds an assignment after another shell's or format's words, as in "set NAME=", "$env:NAME=" and "- NAME:".
	dotenvBuried = regexp.MustCompile(`(?i)^(?:set|setx|setenv|export|declare|env|environment|-e|--env|\$env|-)?(?:[\s:="']|-g?x\s)*((?:GRASPD|NGIT)_\w+)["']?[\s=:]`)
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
		name, rest := splitDotenvLine(strings.TrimSpace(line))
		origin := fmt.Sprintf("%s on line %d of %s", name, i+1, path)
		value, err := dotenvValue(rest, process, file)
		_, key, ours := cutPrefix(name)
		switch {
		case err == nil:
			file[name] = given{Text: value, Origin: origin}
		case isVariable(key):
			return nil, fmt.Errorf("%s: %w", origin, err)
		case ours:
			// It gives no setting, but is still judged by its name.
			file[name] = given{Text: rest, Origin: origin}
		}
	}
	return file, nil
}

// splitDotenvLine returns a line's name, if it has one, and what follows. One of
// our names after foreign words comes with the whole line, which is no valid value.
func splitDotenvLine(line string) (name, rest string) {
	parts, buried := dotenvName.FindStringSubmatch(line), dotenvBuried.FindStringSubmatch(line)
	switch {
	case buried != nil && (parts == nil || parts[1] != buried[1]):
		return buried[1], line
	case parts != nil:
		return parts[1], parts[2]
	default:
		return "", ""
	}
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
