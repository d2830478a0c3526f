// Package decimal reads decimal numbers from bytes, correctly rounded and
// without allocating.
package decimal

import (
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"
	"strconv"
)

// Scan reads the number at the start of b, in JSON's grammar but with the given
// decimal mark, and returns its length, which is 0 if there is none. A number
// too large for a float64 is infinite.
func Scan(b []byte, mark byte) (x float64, n int) {
	if len(b) == 0 {
		return 0, 0
	}
	var sign uint64
	if b[0] == '-' {
		sign = 1
	}
	first := int(sign)
	i := first
	var w uint64
	for ; i < len(b) && b[i]-'0' <= 9; i++ {
		w = w*10 + uint64(b[i]-'0')
	}
	digits := i - first
	if digits == 0 || digits > 1 && b[first] == '0' {
		return 0, 0
	}
	power := 0
	if i+1 < len(b) && b[i] == mark && b[i+1]-'0' <= 9 {
		i++
		start := i
		if len(b) >= 8 {
			word, run := digitsAt(b, i)
			w, i = push(w, word, run), i+run
			if run == 8 {
				// A full-precision number ends in the second word about as often as
				// in the third, so both are read: a branch would be mispredicted.
				second, secondRun := digitsAt(b, i)
				third, thirdRun := digitsAt(b, i+8)
				thirdRun &= -(secondRun >> 3)
				w, i = push(push(w, second, secondRun), third, thirdRun), i+secondRun+thirdRun
			}
		}
		for ; i < len(b) && b[i]-'0' <= 9; i++ {
			w = w*10 + uint64(b[i]-'0')
		}
		power = start - i
		digits -= power
	}
	if i < len(b) && b[i]|0x20 == 'e' {
		exponent, length := scanExponent(b[i:])
		power, i = power+exponent, i+length
	}
	if digits > maxDigits && digits-leadingZeros(b[first:i], mark) > maxDigits || power < -maxPower || power > maxPower {
		return slowly(b[:i], mark), i
	}
	if w == 0 {
		return math.Float64frombits(sign << 63), i
	}
	// The power is rounded down to 64 bits, so the true product lies in
	// [high, high+2). That settles the rounding unless a tie is within reach.
	p := &powers[power+maxPower]
	shift := bits.LeadingZeros64(w)
	high, _ := bits.Mul64(w<<(shift&63), p.mantissa)
	spare := 10 + high>>63
	half := uint64(1) << ((spare - 1) & 63)
	if (high+1-half)&(2*half-1) <= 1 {
		return slowly(b[:i], mark), i
	}
	mantissa := (high>>((spare-1)&63) + 1) >> 1
	// Adding the mantissa with its leading bit lets a carry raise the exponent.
	exponent := uint64(p.exponent-shift+64+52+1022) + spare
	return math.Float64frombits(sign<<63 | (exponent<<52 + mantissa)), i
}

const (
	maxDigits = 19 // what a uint64 always holds
	maxPower  = 80
)

var smallPowers = [16]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// powers holds each power of ten as mantissa × 2^exponent, rounded down.
var powers = func() (table [2*maxPower + 1]struct {
	mantissa uint64
	exponent int
},
) {
	const scale = 512 // bits enough to keep 64 after dividing by 10^maxPower
	one, ten := new(big.Int).Lsh(big.NewInt(1), scale), big.NewInt(1)
	set := func(power int, scaled *big.Int) {
		drop := scaled.BitLen() - 64
		table[power+maxPower].mantissa = scaled.Rsh(scaled, uint(drop)).Uint64()
		table[power+maxPower].exponent = drop - scale
	}
	for power := range maxPower + 1 {
		set(power, new(big.Int).Mul(one, ten))
		set(-power, new(big.Int).Quo(one, ten))
		ten.Mul(ten, big.NewInt(10))
	}
	return table
}()

// digitsAt returns the values of the eight bytes from i on, the first lowest,
// and how many of the first are digits. b has at least eight bytes in all.
func digitsAt(b []byte, i int) (word uint64, run int) {
	from := min(i, len(b)-8)
	word = binary.LittleEndian.Uint64(b[from:])>>uint(8*(i-from)) ^ 0x3030303030303030
	return word, bits.TrailingZeros64((word+0x7676767676767676|word)&0x8080808080808080) >> 3
}

// push appends the first digits of a word to the number w.
func push(w, word uint64, run int) uint64 {
	word <<= uint(64 - 8*run)
	word = (word * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	word = (word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff
	return w*smallPowers[run&15] + word*(10000<<32+1)>>32
}

// scanExponent reads "e-12". Its length is 0 if it has no digits.
func scanExponent(b []byte) (exponent, n int) {
	i := 1
	if i < len(b) && (b[i] == '-' || b[i] == '+') {
		i++
	}
	start := i
	for ; i < len(b) && b[i]-'0' <= 9; i++ {
		exponent = min(exponent*10+int(b[i]-'0'), 1e8)
	}
	switch {
	case i == start:
		return 0, 0
	case b[1] == '-':
		return -exponent, i
	}
	return exponent, i
}

func leadingZeros(b []byte, mark byte) (n int) {
	for _, c := range b {
		if c == '0' {
			n++
		} else if c != mark {
			break
		}
	}
	return n
}

func slowly(b []byte, mark byte) float64 {
	var room [32]byte
	text := append(room[:0], b...)
	for i, c := range text {
		if c == mark {
			text[i] = '.'
		}
	}
	// The grammar has been checked, and out of range the result is infinite.
	x, _ := strconv.ParseFloat(string(text), 64)
	return x
}
