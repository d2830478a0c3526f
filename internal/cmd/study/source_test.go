package main

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// A reader has the table and its model file, but no reference.
func TestATableWithoutAReferenceIsItsOwnTruth(t *testing.T) {
	s := settings{data: t.TempDir()}
	if _, err := resampled("coins")(s); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing table gives %v", err)
	}
	for name, text := range map[string]string{"coins.model.yaml": "family: probit\noutcome: y", "coins.csv": "id,y\n" + strings.Repeat("a,1\nb,1\nc,1\nd,0\n", 100)} {
		if err := os.WriteFile(filepath.Join(s.data, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	src, err := resampled("coins")(s)
	if err != nil {
		t.Fatal(err)
	}
	want := distuv.UnitNormal.Quantile(0.75)
	variance := 0.75 * 0.25 / square(distuv.UnitNormal.Prob(want))
	if math.Abs(src.truth[0]-want) > 1e-3 || math.Abs(src.variance()[0]/variance-1) > 0.01 {
		t.Errorf("got %v and %v, want %v and %v", src.truth, src.variance(), want, variance)
	}
}
