package table

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Whatever encoding/csv reads as one row, the splitter reads alike.
func FuzzSplit(f *testing.F) {
	for _, seed := range []string{`a,,"b,c","d ""e""",`, "\"two\nlines\",x", `"C:\",""""`, `"open`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, row string) {
		for _, delimiter := range []byte(" \t") {
			(&splitter{delimiter: delimiter}).split([]byte(row))
		}
		s := splitter{delimiter: ','}
		result := s.split([]byte(row))
		rows, err := csv.NewReader(strings.NewReader(row)).ReadAll()
		if err != nil || len(rows) != 1 || strings.Contains(row, "\r") || strings.Trim(row, "\n") != row {
			return
		}
		if result != closed || !slices.EqualFunc(s.cells, rows[0], func(a []byte, b string) bool { return string(a) == b }) {
			t.Fatalf("got %q, %v; want %q", s.cells, result, rows[0])
		}
	})
}

func TestHistoryIsBounded(t *testing.T) {
	const n = 4 * lotSize
	var numbered, named history
	for i := range n {
		if numbered.add(strconv.AppendInt(nil, int64(i+i/1000), 10)) || named.add(strconv.AppendInt([]byte("case"), int64(i), 10)) {
			t.Fatalf("case %d was taken for an earlier one", i)
		}
	}
	if kept := len(named.sets[0]) + len(named.sets[1]) + len(named.sets[2]); kept > 3*lotSize || len(numbered.runs) != n/1000 {
		t.Errorf("%d names and %d runs are kept", kept, len(numbered.runs))
	}
	for _, i := range []int{0, lotSize - 1, n - lotSize, n - 1} {
		if !named.add(fmt.Append(nil, "case", i)) || !numbered.add(fmt.Append(nil, i+i/1000)) {
			t.Errorf("case %d was forgotten", i)
		}
	}
	if gap := []byte("1000"); numbered.add(gap) || !numbered.add(gap) {
		t.Error("a number between two runs must be new once")
	}
}
