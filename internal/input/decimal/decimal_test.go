package decimal

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func agreesWithStrconv(t *testing.T, text string) {
	t.Helper()
	want, _ := strconv.ParseFloat(text, 64)
	// With and without room for whole words after the number.
	for _, tail := range []string{"", ",12345678"} {
		if got, n := Scan([]byte(text+tail), '.'); n != len(text) || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("Scan(%q) = %v, %d; want %v, %d", text+tail, got, n, want, len(text))
		}
	}
}

func TestScanRoundsCorrectly(t *testing.T) {
	for _, text := range strings.Fields(`0 -0 0.0 0e999 1 0.5 9007199254740993 9007199254740992.5 1e23 8.5e22
		9999999999999999999 18446744073709551616 0.99999999999999999 1e80 1e-80 1e81 1e308 1e309 5e-324 1e-999
		0.000000000000000000000123456789012345678 1E+2 123456789.123456789123456789 1e99999999999999999999`) {
		agreesWithStrconv(t, text)
	}
	r := rand.New(rand.NewPCG(1, 2))
	for range 50000 {
		x := r.NormFloat64() * math.Pow(10, float64(r.IntN(40)-20))
		agreesWithStrconv(t, strconv.FormatFloat(x, 'g', -1, 64))
		agreesWithStrconv(t, strconv.FormatFloat(x, 'f', r.IntN(20), 64))
		agreesWithStrconv(t, fmt.Sprintf("%de%d", r.Uint64()>>r.IntN(64), r.IntN(180)-90))
		// The hardest cases lie next to the midpoint of two floats.
		mid := new(big.Float).SetPrec(60).Add(big.NewFloat(x), big.NewFloat(math.Nextafter(x, 0)))
		agreesWithStrconv(t, mid.Quo(mid, big.NewFloat(2)).Text('e', 18))
	}
}

func TestParse(t *testing.T) {
	for _, c := range []struct {
		text    string
		mark    byte
		want    float64
		grouped bool
	}{
		{"+1.5", '.', 1.5, false}, {"−2", '.', -2, false}, {".5", '.', .5, false}, {"5.", '.', 5, false},
		{"007", '.', 7, false}, {"-,25", ',', -.25, false}, {"1,5E+03", ',', 1500, false}, {"5.e2", '.', 500, false},
		{"1,234.5", '.', 1234.5, true}, {"1.234.567", ',', 1234567, true}, {"1\u00a0234,5", ',', 1234.5, false},
		{"1'234.5", '.', 1234.5, false}, {"1,234", ',', 1.234, false}, {"1,000", '.', 1000, true},
	} {
		if x, grouped, ok := Parse([]byte(c.text), c.mark); !ok || x != c.want || grouped != c.grouped {
			t.Errorf("Parse(%q, %q) = %v, %v, %v", c.text, c.mark, x, grouped, ok)
		}
	}
	for _, text := range []string{"", "-", ".", "e5", ".e5", "1e", "1,5", "0,123", "1234,567", "1,23,456", "1 2", "1,234 567",
		"1.2.3", "1..2", "0x10", "1_000", "Inf", "NaN", "--1", "+-1", "12%", "1,", "20.12.2026"} {
		if x, _, ok := Parse([]byte(text), '.'); ok {
			t.Errorf("Parse(%q) = %v; want a refusal", text, x)
		}
	}
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-1.25e-3", "0.12345678901234567", "1,234.5", "+.5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, n := Scan([]byte(text), '.')
		isNumber := text != "" && strings.Trim(text, "0123456789+-.eE") == "" && json.Valid([]byte(text))
		if isNumber != (n > 0 && n == len(text)) {
			t.Fatalf("Scan(%q) read %d bytes", text, n)
		}
		if n > 0 {
			agreesWithStrconv(t, text[:n])
		}
		x, _, ok := Parse([]byte(text), '.')
		if want, err := strconv.ParseFloat(text, 64); ok && err == nil && x != want {
			t.Fatalf("Parse(%q) = %v; want %v", text, x, want)
		}
	})
}
