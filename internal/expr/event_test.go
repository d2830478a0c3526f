package expr

import (
	"fmt"
	"hash/fnv"
	"math"
	"slices"
	"strings"
	"testing"
)

// abc is a scope with the fields a, b and c.
type abc struct{ compared []string }

func (*abc) Resolve(name string) (Expr, error) {
	if i := slices.Index([]string{"a", "b", "c"}, name); i >= 0 {
		return Field(i), nil
	}
	return Expr{}, fmt.Errorf("unknown name %q", name)
}

func (*abc) Quoted(text string) float64 {
	h := fnv.New64a()
	h.Write([]byte(text))
	return Text(h.Sum64())
}

func (s *abc) Compared(i int, constant float64) error {
	s.compared = append(s.compared, fmt.Sprint(i, constant))
	return nil
}

func (s *abc) Bounded(i int, constant float64) {
	s.compared = append(s.compared, fmt.Sprint(i, " by ", constant))
}

func TestEventExpressions(t *testing.T) {
	nan, bus := math.NaN(), new(abc).Quoted("bus")
	for _, c := range []struct {
		text    string
		a, b, c float64
		want    float64
	}{
		{"a == 1 or a == 3 and b != 0", 1, 0, 0, 1}, {"(a == 1 or a == 3) and b != 0", 1, 0, 0, 0},
		{"not a < 2 AND b >= 2", 2, 2, 0, 1}, {"!(a <= 2) || b > 2 && c <> 1", 2, 3, 1, 0},
		{`b * (a == "bus")`, bus, 7, 0, 7}, {"a != 'bus'", bus, 0, 0, 0}, {"a == “rail”", bus, 0, 0, 0}, {"a == b", bus, bus, 0, 1},
		{"min(a, b, c) + 10*max(a, b)", 3, 5, 2, 52}, {"if(a > 0, log(a), -1)", 0, 0, 0, -1},
		// What is undefined stays so, unless the result does not depend on it.
		{"log(a)", 0, 0, 0, nan}, {"log(a) < 1", 0, 0, 0, nan}, {"exp(log(a))", 0, 0, 0, nan}, {"max(log(a), 1)", 0, 0, 0, nan},
		{"1/(1/a)", 0, 0, 0, nan}, {"a^0", nan, 0, 0, nan}, {"a + 1", bus, 0, 0, nan}, {"a > 1", bus, 0, 0, nan}, {"a != 1", nan, 0, 0, nan},
		{"not a", nan, 0, 0, nan}, {"if(a, 1, 1)", nan, 0, 0, nan},
		{"a and b", nan, 0, 0, 0}, {"a and b", nan, 1, 0, nan}, {"a or b", nan, 2, 0, 1}, {"a or b", 0, nan, 0, nan},
	} {
		e, err := ParseEvent(c.text, new(abc))
		if err != nil {
			t.Errorf("%s: %v", c.text, err)
		} else if got := e.Eval([]float64{c.a, c.b, c.c}); got != c.want && !(math.IsNaN(got) && math.IsNaN(c.want)) {
			t.Errorf("%s at %v, %v, %v is %v, want %v", c.text, c.a, c.b, c.c, got, c.want)
		}
	}
}

func TestEventExpressionsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"a = 1": `write "=="`, "1 < a < 2": "chained", `a == "bus`: "never closed", `"bus" * 2`: "used as a number", `a < "bus"`: "used as a number",
		"min(a)": "two values", "if(a, b)": "a condition and two", "mni(a, b)": `"min"`, "a b": "an operator", "a and": "ends too soon",
		strings.Repeat("not ", 100) + "a": "nested",
	} {
		if _, err := ParseEvent(text, new(abc)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestSlopesMatchDifferences(t *testing.T) {
	x := []float64{1.7, 0.6, 3}
	for text, smooth := range map[string][]int{
		"log(a) * b - sqrt(a) / exp(b)": {0, 1}, "a^b + abs(b - a) * (c == 3)": {0, 1}, "min(a, b) * max(a, c)^2": {0, 1, 2}, "if(c > 1, a*a, b)": {0, 1},
	} {
		e, err := ParseEvent(text, new(abc))
		if err != nil || !slices.Equal(e.Smooth, smooth) {
			t.Fatalf("%s: %v, smooth in %v", text, err, e.Smooth)
		}
		for _, i := range smooth {
			const h = 1e-6
			up, down := slices.Clone(x), slices.Clone(x)
			up[i], down[i] = x[i]+h, x[i]-h
			if got, want := e.Slope(x, i), (e.Eval(up)-e.Eval(down))/(2*h); math.Abs(got-want) > 1e-6 {
				t.Errorf("%s: slope in %d is %v, want %v", text, i, got, want)
			}
		}
	}
	// At a threshold a difference would be huge.
	if e, _ := ParseEvent("a * (c >= 3)", new(abc)); e.Slope(x, 2) != 0 {
		t.Error("a comparison has a slope")
	}
}

func TestTheScopeLearnsOfComparisons(t *testing.T) {
	scope := new(abc)
	if _, err := ParseEvent("a == 2 or 3 != b or c < 4 or a == c or b + 1 == 5", scope); err != nil {
		t.Fatal(err)
	}
	if want := []string{"0 2", "1 3", "2 by 4", "0 NaN", "2 NaN"}; !slices.Equal(scope.compared, want) {
		t.Errorf("got %q, want %q", scope.compared, want)
	}
}

func FuzzParseEvent(f *testing.F) {
	for _, seed := range []string{`a == "bus" or not b < 2`, "if(a, min(b, c), log(0))", "1/a^-b", "{a} && 'x' != c"} {
		f.Add(seed, 1.5)
	}
	f.Fuzz(func(t *testing.T, text string, a float64) {
		e, err := ParseEvent(text, new(abc))
		if x := []float64{a, 0, Text(7)}; err == nil && !math.IsInf(a, 0) {
			if e.Slope(x, 0); math.IsInf(e.Eval(x), 0) {
				t.Errorf("%q is infinite", text)
			}
		}
	})
}
