package model

import "github.com/sauss-stream/sauss-stream/internal/input/modelfile"

// fold is the form in which names are compared.
func fold(name string) string { return modelfile.Fold(name) }

// match returns the known name that equals name up to letter case and outer spaces.
func match(name string, known []string) (string, bool) {
	name = fold(name)
	for _, k := range known {
		if fold(k) == name {
			return k, true
		}
	}
	return "", false
}
