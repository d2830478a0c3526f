//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

// table is a real table, in the folder that -field names.
type table struct {
	name, file string
	events     int
}

var (
	london      = table{"london", "london.csv.gz", 81_086}
	milk        = table{"milk", "milk.csv.gz", 30_327}
	links       = table{"links", "links.csv.gz", 14_000}
	electricity = table{"electricity", "electricity.csv", 4308}
)

var covarianceKey = regexp.MustCompile(`(?m)^covariance:.*$`)

// withCovariance writes a copy of a model file that names its covariance, with another unless that is empty.
func (b *bench) withCovariance(model, covariance string) (string, error) {
	text, err := os.ReadFile(model)
	switch {
	case err != nil || covariance == "":
		return model, err
	case !covarianceKey.Match(text):
		return "", fmt.Errorf("%s does not name its covariance", model)
	}
	path := b.path(covariance + ".yaml")
	return path, os.WriteFile(path, covarianceKey.ReplaceAll(text, []byte("covariance: "+covariance)), 0o600)
}

// inputs returns the paths of a table and of its model file.
func (t table) inputs(b *bench, covariance string) (data, model string, err error) {
	model, err = b.withCovariance(filepath.Join(b.field, t.name+".model.yaml"), covariance)
	return filepath.Join(b.field, t.file), model, err
}

// by times a command on the table, on one core.
func (t table) by(command, covariance string) func(*bench) (timer, error) {
	return func(b *bench) (timer, error) {
		data, model, err := t.inputs(b, covariance)
		return func(int) (float64, error) {
			u, err := b.estimate(1, t.events, nil, command, data, "--model", model)
			return u.cpu, err
		}, err
	}
}

// growthTable fits london once, and ten times over.
func growthTable(b *bench) error {
	data, model, err := london.inputs(b, "")
	if err != nil {
		return err
	}
	fmt.Print("\n| `fit` of london, repeated | Events | Seconds | Peak memory, MiB |\n|--:|--:|--:|--:|\n")
	for _, times := range []int{1, 10} {
		u, err := b.estimate(1, times*london.events, nil, slices.Concat([]string{"fit", "--model", model}, slices.Repeat([]string{data}, times))...)
		if err != nil {
			return err
		}
		fmt.Printf("| %d | %d | %.1f | %.0f |\n", times, times*london.events, u.cpu, u.peakMiB)
	}
	return nil
}
