package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/model"
)

// readTruth reads --truth, and names on stderr the values that m has no use for.
func readTruth(path string, m *model.Model, stderr io.Writer) (map[string]float64, error) {
	data, err := readSmallFile(path)
	if err != nil {
		return nil, fmt.Errorf("--truth: %w", err)
	}
	truth, err := parseTruth(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; give JSON or YAML of name: value, or a report", path, err)
	}
	unused := maps.Clone(truth)
	for _, name := range m.Names() {
		delete(unused, name)
	}
	if alternatives := m.Spec().Alternatives; len(alternatives) > 1 {
		fixed := "omega:" + alternatives[1] + ":" + alternatives[1]
		if x, given := unused[fixed]; given && x != 1 {
			return nil, fmt.Errorf("%s: %s is %v, but the first variance is fixed at 1; divide the covariances by it, and the coefficients by its square root", path, fixed, x)
		}
		delete(unused, fixed)
	}
	if len(unused) > 0 {
		say(stderr, "%s: ignoring %s, which the model does not have", path, strings.Join(slices.Sorted(maps.Keys(unused)), ", "))
	}
	return truth, nil
}

// parseTruth reads a map of values, a report, or a map of {"value": x} under "estimates".
func parseTruth(data []byte) (map[string]float64, error) {
	var top map[string]yaml.Node
	if err := yaml.Unmarshal(respellJSON(textenc.Decode(data)), &top); err != nil {
		return nil, err
	}
	values := map[string]*float64{}
	if list := top["parameters"]; list.Kind == yaml.SequenceNode {
		var parameters []struct {
			Name     string
			Estimate *float64
		}
		if err := list.Decode(&parameters); err != nil {
			return nil, err
		}
		for _, p := range parameters {
			values[p.Name] = p.Estimate
		}
		return finiteValues(values)
	}
	if estimates := top["estimates"]; estimates.Kind == yaml.MappingNode {
		top = nil
		if err := estimates.Decode(&top); err != nil {
			return nil, err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(top)) {
		node := top[name]
		var entry struct{ Value *float64 }
		err := node.Decode(&entry.Value)
		if node.Kind == yaml.MappingNode {
			entry.Value = nil
			err = node.Decode(&entry)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %q is not a number", node.Line, name)
		}
		values[name] = entry.Value
	}
	return finiteValues(values)
}

// respellJSON replaces the escapes of JSON that YAML does not read, such as
// surrogate pairs. It leaves other text alone.
func respellJSON(data []byte) []byte {
	if !json.Valid(data) {
		return data
	}
	return regexp.MustCompile(`"(?:[^"\\]|\\.)*"`).ReplaceAllFunc(data, func(quoted []byte) []byte {
		var s string
		if json.Unmarshal(quoted, &s) != nil {
			return quoted
		}
		return strconv.AppendQuoteToASCII(nil, s)
	})
}

func finiteValues(values map[string]*float64) (map[string]float64, error) {
	if len(values) == 0 {
		return nil, errors.New("it holds no values")
	}
	truth := map[string]float64{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		x := values[name]
		if x == nil || math.IsNaN(*x) || math.IsInf(*x, 0) {
			return nil, fmt.Errorf("%q has no finite value", name)
		}
		truth[name] = *x
	}
	return truth, nil
}

// writeTruth writes a JSON object in the model's order.
func writeTruth(w io.Writer, names []string, values []float64) error {
	var entries [][]byte
	for i, name := range names {
		key, err := json.Marshal(name)
		if err != nil {
			return err
		}
		entries = append(entries, fmt.Appendf(nil, "  %s: %v", key, values[i]))
	}
	_, err := fmt.Fprintf(w, "{\n%s\n}\n", bytes.Join(entries, []byte(",\n")))
	return err
}
