package local

import (
	"context"
	"slices"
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
