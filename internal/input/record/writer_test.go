package record

import (
	"encoding/csv"
	"math"
	"math/big"
	"strconv"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
)

// A decimal must be the float of its text, or a format would change the estimate.
func FuzzDecimal(f *testing.F) {
	f.Add([]byte{0x01, 0x9a}, uint8(2))
	f.Add([]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x85}, uint8(30))
	f.Add([]byte{0x00, 0x80, 0, 0, 0, 0, 0, 0, 1}, uint8(0))
	f.Add([]byte{0x80, 1, 2, 3, 4, 5, 6, 7, 8, 9}, uint8(18))
	f.Fuzz(func(t *testing.T, b []byte, scale uint8) {
		b = b[:min(len(b), 32)]
		n := new(big.Int).SetBytes(b)
		if len(b) > 0 && b[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
		want, _ := new(big.Rat).SetFrac(n, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)).Float64()
		w := Writer{Row: true}
		w.Decimal(b, int(scale))
		if got, err := strconv.ParseFloat(string(w.Bytes()), 64); err != nil || got != want || scale == 0 && string(w.Bytes()) != n.String() {
			t.Errorf("%v at scale %d is %s, want %v", n, scale, w.Bytes(), want)
		}
	})
}

func FuzzValuesReadBack(f *testing.F) {
	f.Add("a \"b\", c\r\nd", 0.1, int64(math.MinInt64))
	f.Add(strings.Repeat("x", 32), 1e300, int64(128))
	f.Fuzz(func(t *testing.T, text string, x float64, n int64) {
		packed, row := new(Writer), &Writer{Row: true}
		for _, w := range []*Writer{packed, row} {
			w.Object()
			w.Key("Text")
			w.String(text)
			w.Key("X")
			w.Float(x)
			w.Key("N")
			w.Int(n)
			w.End()
		}
		var got struct {
			Text string
			X    float64
			N    int64
		}
		if err := msgpack.Unmarshal(packed.Bytes(), &got); err != nil || got.Text != text || math.Float64bits(got.X) != math.Float64bits(x) || got.N != n {
			t.Errorf("msgpack gave %v, %v", got, err)
		}
		cells, err := csv.NewReader(strings.NewReader(string(row.Bytes()))).Read()
		if err != nil || len(cells) != 3 {
			t.Fatalf("%q gave %q, %v", row.Bytes(), cells, err)
		}
		read, _ := strconv.ParseFloat(cells[1], 64)
		if cells[0] != strings.NewReplacer("\r", " ", "\n", " ").Replace(text) || read != x && !math.IsNaN(x) || string(row.Cell(2)) != strconv.FormatInt(n, 10) {
			t.Errorf("the row is %q", row.Bytes())
		}
	})
}
