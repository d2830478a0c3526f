// Package statefile saves estimators to files and loads them, with errors that give the remedy.
package statefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/estimate/saved"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// ErrMethodChanged is wrapped by the error for a state that suits the model but not the method asked for.
var ErrMethodChanged = errors.New("the saved state was made by the other method")

// Save writes est's state to path, with at's place in the input. at may be
// the zero value.
func Save(path string, est *recursion.Estimator, at checkpoint.Checkpoint) error {
	var err error
	if at.State, err = est.MarshalBinary(); err != nil {
		return fmt.Errorf("saving %s: %w", path, err)
	}
	return WriteFile(path, &at)
}

// Load returns the estimator saved in path, and the checkpoint that held it.
// The estimator goes on under m, or under the saved model if m is nil. An
// error names the file and the remedy.
func Load(path string, m *model.Model, o recursion.Options) (*recursion.Estimator, *checkpoint.Checkpoint, error) {
	c, err := ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	est, err := Estimator(c, m, o)
	if err != nil {
		return nil, nil, withRemedy(path, err)
	}
	return est, c, nil
}

// Resume is Load for a state that further events are to join.
func Resume(path string, m *model.Model, o recursion.Options) (*recursion.Estimator, *checkpoint.Checkpoint, error) {
	est, c, err := Load(path, m, o)
	if err != nil {
		return nil, nil, err
	}
	if state, err := saved.Decode(c.State); err == nil && state.Front.Clustered {
		return nil, nil, fmt.Errorf("%s: it is a fit with --cluster, and a stream cannot know those clusters, so its intervals would be too narrow; "+
			"name that column under `person` in the model file, and fit and --save again", path)
	}
	return est, c, nil
}

// Estimator returns the saved estimator, under m or, if m is nil, the saved model.
func Estimator(c *checkpoint.Checkpoint, m *model.Model, o recursion.Options) (*recursion.Estimator, error) {
	if m == nil {
		return recursion.Restore(c.State, o)
	}
	est, err := recursion.Resume(m, c.State, o)
	if method := o.Method; method != "" && errors.Is(err, recursion.ErrModelChanged) {
		o.Method = ""
		if _, err = recursion.Resume(m, c.State, o); err == nil {
			err = fmt.Errorf("%w, not by --method %s", ErrMethodChanged, method)
		}
	}
	return est, err
}

// ReadFile returns the checkpoint in path, which may also hold a bare state from
// an estimator's MarshalBinary. An error names the file and the remedy.
func ReadFile(path string) (*checkpoint.Checkpoint, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the saved state: %w", err)
	}
	if saved.Starts(data) {
		return &checkpoint.Checkpoint{State: data}, nil
	}
	c, err := checkpoint.Decode(data)
	if err != nil {
		return nil, withRemedy(path, err)
	}
	return c, nil
}

func withRemedy(path string, err error) error {
	switch {
	case errors.Is(err, checkpoint.ErrForeign):
		return fmt.Errorf("%s: %w; give a file written by --save", path, err)
	case errors.Is(err, recursion.ErrDamaged):
		return fmt.Errorf("%s: %w; restore it from a copy, or replay the events and --save again", path, err)
	case errors.Is(err, recursion.ErrNewer):
		return fmt.Errorf("%s: %w; upgrade sauss-stream", path, err)
	case errors.Is(err, ErrMethodChanged):
		return fmt.Errorf("%s: %w; leave out --method to go on with it, or replay the events from the start", path, err)
	case errors.Is(err, recursion.ErrModelChanged):
		return fmt.Errorf("%s: %w; use the model file that it was saved with, or replay the events under the new one", path, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

// CheckWritable reports whether WriteFile could write path, so that a long
// run can be refused before it starts. It leaves path as it is.
func CheckWritable(path string) error {
	target, special, err := resolve(path)
	if err != nil || special {
		return err
	}
	tmp, err := createBeside(target)
	if err != nil {
		return err
	}
	return errors.Join(tmp.Close(), os.Remove(tmp.Name()))
}

// WriteFile replaces path with c. After a crash, path holds either the old
// content or the new. Only its owner can read it, since a state holds the
// pilot's events.
func WriteFile(path string, c *checkpoint.Checkpoint) error {
	target, special, err := resolve(path)
	if err != nil {
		return err
	}
	if special {
		return os.WriteFile(target, c.Encode(), 0o600)
	}
	tmp, err := createBeside(target)
	if err != nil {
		return err
	}
	_, err = tmp.Write(c.Encode())
	if err = errors.Join(err, tmp.Sync(), tmp.Close()); err == nil {
		err = os.Rename(tmp.Name(), target)
	}
	if err != nil {
		_ = os.Remove(tmp.Name())
		return fmt.Errorf("saving %s: %w", path, err)
	}
	if dir, err := os.Open(filepath.Dir(target)); err == nil {
		_ = dir.Sync() // not every system can sync a directory
		_ = dir.Close()
	}
	return nil
}

// resolve follows links, so that a rename replaces the file and not the link.
// A special file, such as a pipe or a device, must not be replaced at all.
func resolve(path string) (target string, special bool, err error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return path, false, nil
	case info.IsDir():
		return "", false, fmt.Errorf("cannot save to %s: it is a directory; name a file", path)
	case !info.Mode().IsRegular():
		return path, true, nil
	}
	target, err = filepath.EvalSymlinks(path)
	return target, false, err
}

func createBeside(path string) (*os.File, error) {
	tmp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("cannot save to %s: %w; choose a folder that exists and can be written", path, pathErr.Err)
	}
	return tmp, err
}
