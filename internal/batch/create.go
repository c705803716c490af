package batch

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cirfmatch/cirfmatch/internal/capture"
	"github.com/cirfmatch/cirfmatch/match"
)

// OpenOrCreate opens the gallery in dir, or creates it. The function returned
// closes it, and removes it again if it was created here and got no subject, so
// that a failed first enrolment leaves nothing that would answer "no match".
func OpenOrCreate(ctx context.Context, dir string) (engine *match.Engine, done func() error, err error) {
	var made []string // folders, innermost first
	for path := filepath.Clean(dir); path != filepath.Dir(path); path = filepath.Dir(path) {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		made = append(made, path)
	}
	before, err := os.ReadDir(dir)
	created := len(made) > 0 || err == nil && len(before) == 0
	if engine, err = match.Open(ctx, dir, match.CreateIfMissing()); err != nil {
		return nil, nil, err
	}
	return engine, func() error {
		if !created || !capture.Fresh(engine.Info()) {
			return engine.Close()
		}
		// While the lock is held, no one else can have enrolled. Windows removes
		// no open file, and needs the second try.
		err := removeFiles(dir)
		_ = engine.Close() // there is nothing to keep
		if err != nil {
			err = removeFiles(dir)
		}
		for _, path := range made {
			_ = os.Remove(path) // it stays if someone has put something there
		}
		return err
	}, nil
}

func removeFiles(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		err = errors.Join(err, os.Remove(filepath.Join(dir, entry.Name())))
	}
	return err
}
