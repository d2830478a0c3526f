package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// stdio is the file name that stands for standard input or output.
const stdio = "-"

// outputFile is a flag that names a file to write. An empty path means none.
type outputFile struct{ flag, path string }

// checkOutputs refuses outputs that have no folder to go in, or that would
// replace an input or each other under any name.
func checkOutputs(inputs []string, outputs ...outputFile) error {
	for i, out := range outputs {
		if out.path == "" {
			continue
		}
		if out.path == stdio {
			return usagef("--%s needs a file's name: standard output carries the results", out.flag)
		}
		info, err := os.Stat(out.path)
		if err == nil && info.IsDir() {
			return usagef("--%s %s is a folder; name a file", out.flag, out.path)
		}
		if err == nil && !info.Mode().IsRegular() {
			continue // a device or a pipe loses nothing
		}
		if dir, err := os.Stat(filepath.Dir(out.path)); err != nil || !dir.IsDir() {
			return usagef("--%s %s: there is no folder %s; create it first", out.flag, out.path, filepath.Dir(out.path))
		}
		for _, in := range inputs {
			if sameFile(in, out.path) {
				return usagef("--%s %s would overwrite an input; name another file", out.flag, out.path)
			}
			if inFolder(in, out.path) {
				return usagef("--%s %s is in the folder %s, whose files are all input; name a file elsewhere", out.flag, out.path, in)
			}
		}
		for _, other := range outputs[:i] {
			if sameFile(other.path, out.path) {
				return usagef("--%s and --%s both name %s; give each its own file", other.flag, out.flag, out.path)
			}
		}
	}
	return nil
}

// sameFile reports whether a, which may be standard input, and b are one file,
// or will be once created.
func sameFile(a, b string) bool {
	if a == "" {
		return false
	}
	infoA, errA := os.Stat(a)
	if a == stdio {
		infoA, errA = os.Stdin.Stat()
	}
	infoB, errB := os.Stat(b)
	if errA != nil && errB != nil && filepath.Base(a) == filepath.Base(b) {
		infoA, errA = os.Stat(filepath.Dir(a))
		infoB, errB = os.Stat(filepath.Dir(b))
	}
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// inFolder reports whether a path lies at any depth in a folder.
func inFolder(folder, path string) bool {
	path, err := filepath.Abs(path)
	for err == nil && path != filepath.Dir(path) {
		if path = filepath.Dir(path); sameFile(folder, path) {
			return true
		}
	}
	return false
}

// writeFile creates or replaces a file with what write writes.
func writeFile(path string, write func(io.Writer) error) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(f)
	if err = write(w); err == nil {
		err = w.Flush()
	}
	if err := errors.Join(err, f.Close()); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

// readSmallFile reads a file of settings, without filling memory with a log named by mistake.
func readSmallFile(path string) ([]byte, error) {
	const limit = 16 << 20
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if len(data) > limit {
		err = fmt.Errorf("%s is over %d MiB; check that it is the right file", path, limit>>20)
	}
	return data, errors.Join(err, f.Close())
}
