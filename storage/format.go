package storage

import (
	"errors"
	"fmt"
	"strconv"
)

// formatVersion rises whenever an older binary would misread the rows, or leave
// them inconsistent by writing.
const formatVersion = 1

var errForeign = errors.New("it holds a database that graspd did not write; move it away, or choose another --data-dir")

// ensureFormat stamps an empty store with the format's version, and refuses any
// other store that does not bear it.
func ensureFormat(engine engine, newest state) (state, error) {
	text, found, err := newest.get([]byte(formatKey))
	if err != nil {
		return state{}, err
	}
	if found {
		return newest, checkVersion(string(text))
	}
	err = newest.scan(nil, nil, func(_, _ []byte) (bool, error) { return false, errForeign })
	if err != nil {
		return state{}, err
	}
	stamp := newOverlay(newest)
	stamp.set([]byte(formatKey), []byte(strconv.Itoa(formatVersion)))
	return engine.commit(stamp.changes.rows, newest.revision)
}

func checkVersion(text string) error {
	version, err := strconv.Atoi(text)
	switch {
	case err != nil || version < 1:
		return errForeign
	case version > formatVersion:
		return fmt.Errorf("a newer graspd wrote it in format %d, and this one reads format %d; "+
			"run the newer graspd, or restore a backup from before the upgrade", version, formatVersion)
	}
	return nil
}
