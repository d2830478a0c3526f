package main

import (
	"bytes"
	"fmt"
	"go/format"
)

// Sizes that package vec also declares; its tests fail if the two differ.
const (
	maxDim     = 64
	lanes      = 16
	vectorSize = 4 * lanes // in bytes, as are the rest
	roundRow   = 2 * vectorSize
	keptRow    = 5 * vectorSize
	fullRow    = 4 * maxDim
)

const (
	weyl = 0x9e3779b9
	// The multipliers of a two-round mixer found by Chris Wellons's Hash Prospector.
	mixer1, mixer2 = 0x21f0aaad, 0x735a2d97

	rootHalfBits = 0x3f3504f3 // √½ as a float32
	logRoot2Pi   = 0.918938533
	densityLimit = 12.5  // beyond it, Φ(-t) is nearly subnormal
	productLimit = 9.0   // beyond it, φ(t)² is
	ratioLimit   = 1e6   // beyond it, φ(t)/Φ(-t) rounds to t
	leastSquare  = 1e-30 // keeps a length that rounded to 0 from being divided by
	// These keep a weight times two inverse Mills ratios from being subnormal, which is very slow.
	leastExponent, weightedLimit = -30, 6.5
)

// Minimax fits by Lawson's iteration, lowest power first, each with its largest
// error in exact arithmetic.
var (
	// log(1+f)/f for 1+f from √½ to √2: 1.7e-7, relative.
	logFit = []float32{0.999999945, -0.500003651, 0.33335059, -0.249699086, 0.199001645, -0.172508345, 0.162225917, -0.101068942}
	// sin(πx)/x and cos(πx) in powers of x², for |x| ≤ ½: 5.4e-9 relative, and 4.7e-8.
	sinFit = []float32{3.14159264, -5.16770968, 2.55006973, -0.598242118, 0.0775603691}
	cosFit = []float32{0.999999953, -4.93479286, 4.05841191, -1.33188013, 0.219696736}
	// 2^f/√(2π) for |f| ≤ ½: 7.5e-8, relative.
	expFit = []float32{0.398942309, 0.276525632, 0.0958343922, 0.0221441421, 0.00385998269, 0.0005296546}
	// Φ(-t)/φ(t) as a fraction, for every t ≥ 0: 4.6e-8, relative.
	numFit = []float32{87.0802946, 82.9414375, 37.0394297, 8.86950106, 1}
	denFit = []float32{69.4800194, 121.614923, 91.845924, 38.0382326, 8.86951476, 1}
)

func constants() ([]byte, error) {
	var b bytes.Buffer
	b.WriteString(notice + "package vec\n\n// gen/constants.go explains these.\nconst (\n")
	fmt.Fprintf(&b, "weyl = %#x\nmixer1 = %#x\nmixer2 = %#x\nrootHalfBits = %#x\n", weyl, mixer1, mixer2, rootHalfBits)
	fmt.Fprintf(&b, "logRoot2Pi = %v\ndensityLimit = %v\nproductLimit = %v\nratioLimit = %v\nleastSquare = %v\nleastExponent = %v\nweightedLimit = %v\n",
		logRoot2Pi, densityLimit, productLimit, ratioLimit, leastSquare, leastExponent, weightedLimit)
	for _, fit := range []struct {
		name   string
		values []float32
	}{{"log", logFit}, {"sin", sinFit}, {"cos", cosFit}, {"exp", expFit}, {"num", numFit}, {"den", denFit}} {
		b.WriteString("\n")
		for i, c := range fit.values {
			fmt.Fprintf(&b, "%s%d = %v\n", fit.name, i, c)
		}
	}
	b.WriteString(")\n")
	return format.Source(b.Bytes())
}
