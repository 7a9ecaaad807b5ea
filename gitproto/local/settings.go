package local

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"graspd/gitproto/git"
)

// Setting returns every value of a key in the repository's own git config.
func (repository *Repository) Setting(ctx context.Context, key string) ([]string, error) {
	output, err := repository.output(ctx, git.Command{
		Words: git.Words("config", "--local", "--null", "--get-all"), Operands: []string{key},
	})
	if absent(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return strings.Split(strings.TrimSuffix(output, "\x00"), "\x00"), nil
}

// SetSetting replaces a key's values with one or more others, none of which may begin with "-".
func (repository *Repository) SetSetting(ctx context.Context, key string, values ...string) error {
	if current, err := repository.Setting(ctx, key); err != nil || slices.Equal(current, values) {
		return err
	}
	words := git.Words("config", "--local", "--replace-all")
	for _, value := range values {
		if _, err := repository.output(ctx, git.Command{Words: words, Operands: []string{key, value}}); err != nil {
			return err
		}
		words = git.Words("config", "--local", "--add")
	}
	return nil
}

type setting struct{ key, value string }

// configure returns the environment that adds settings, for one command, to those in the user's own.
func configure(settings ...setting) (environment []string) {
	count, _ := strconv.Atoi(os.Getenv("GIT_CONFIG_COUNT"))
	for _, setting := range settings {
		environment = append(environment,
			fmt.Sprintf("GIT_CONFIG_KEY_%d=%s", count, setting.key), fmt.Sprintf("GIT_CONFIG_VALUE_%d=%s", count, setting.value))
		count++
	}
	return append(environment, "GIT_CONFIG_COUNT="+strconv.Itoa(count))
}
