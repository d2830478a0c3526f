package display

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/sauss-stream/sauss-stream/recursion"
)

func TestDigitsFollowTheUncertainty(t *testing.T) {
	for _, c := range []struct {
		estimate, se float64
		want         string
	}{
		{-0.41234, 0.0036, "-0.4123"},
		{11.8342, 0.25, "11.83"},
		{123456.7, 2500, "123457"},
		{-0.0001, 0.5, "0.00"},
		{1.23456e-9, 2e-11, "1.235e-9"},
		{4.56789e12, 3e10, "4.568e12"},
		{1e6, 1e-3, "1000000.0000"},
		{0.5, 0, "0.5000"},
		{0, 0, "0.000"},
		{1e-16, 3e-11, "0"},
	} {
		if got := PrecisionOf(recursion.Parameter{Estimate: &c.estimate, SE: &c.se}).Format(&c.estimate); got != c.want {
			t.Errorf("%g with error %g is %q, want %q", c.estimate, c.se, got, c.want)
		}
	}
	if got := PrecisionOf(recursion.Parameter{}).Format(nil); got != Missing {
		t.Errorf("no number is %q", got)
	}
}

func TestRoundingIsSmallBesideTheError(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		x := random.NormFloat64() * math.Pow(10, 80*random.Float64()-40)
		se := math.Abs(x) * math.Pow(10, 2-9*random.Float64())
		text := PrecisionOf(recursion.Parameter{Estimate: &x, SE: &se}).Format(&x)
		back, err := strconv.ParseFloat(text, 64)
		if err != nil || math.Abs(back-x) > 0.051*se || len(text) > 18 {
			t.Fatalf("%g with error %g is %q", x, se, text)
		}
	}
}

func TestCount(t *testing.T) {
	for n, want := range map[int64]string{0: "0", 999: "999", 1000: "1,000", 1250000: "1,250,000", -123: "-123", -1234: "-1,234"} {
		if got := Count(n); got != want {
			t.Errorf("Count(%d) = %q, want %q", n, got, want)
		}
	}
}

func TestGridAlignsByWidthOnScreen(t *testing.T) {
	got := Grid([][]string{{"name", "x"}, {"電車", "1.5"}, {"cafe\u0301", "10.25"}, {"a note that is long"}, {"a\tb", "2"}})
	want := "name      x\n電車    1.5\ncafe\u0301  10.25\na note that is long\na\\tb      2\n"
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestWrap(t *testing.T) {
	if got, want := Wrap("one two three four", "  ", 10), "  one two\n  three\n  four\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzTextHasNoControls(f *testing.F) {
	for _, seed := range []string{"plain é 電", "\x1b]0;title\a", "\u009b2J", "a\u202eb", "\xff\x9b", "a\r\nb"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		got := Text(s)
		if !utf8.ValidString(got) || strings.ContainsFunc(got, unicode.IsControl) || strings.Contains(got, "\u202e") || Text(got) != got {
			t.Errorf("Text(%q) = %q", s, got)
		}
	})
}

func TestMethodSaysThatIntervalsAreClustered(t *testing.T) {
	r := &recursion.Report{Level: 0.95, Interval: "plug-in", Parameters: []recursion.Parameter{{}, {SECluster: new(0.1)}}}
	if got, want := Method(r), "95% plug-in intervals, clustered"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
