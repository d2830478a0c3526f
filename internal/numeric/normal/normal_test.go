package normal

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

// below integrates gᵖ φ(b−g)/φ(b) over the gaps g from 0 to width.
func below(b, width, p float64) float64 {
	width = min(width, max(b, 0)+min(10, 60/math.Abs(min(b, 0))))
	return quad.Fixed(func(g float64) float64 { return math.Pow(g, p) * math.Exp(g*(b-g/2)) }, 0, width, 100, quad.Legendre{}, 0)
}

var limits = []float64{3, 0.7, 0, -1.3, -5, -7.999, -8, -8.001, -15, -29.9, -30.1, -38, -100, -1e4, -1e9, -1e60}

func TestCDFMatchesErfc(t *testing.T) {
	for x := -12.0; x < 12; x += 0.00137 {
		p := math.Erfc(-x/math.Sqrt2) / 2
		if !near(CDF(x), p, 5e-14) {
			t.Fatalf("Φ(%v) = %v, want %v", x, CDF(x), p)
		}
		if x < -1 && (!near(LogCDF(x), math.Log(p), 1e-14) || !near(LogCDF(-x), math.Log1p(-p), 1e-13)) {
			t.Fatalf("log Φ(±%v) = %v and %v", x, LogCDF(-x), LogCDF(x))
		}
	}
}

func TestMomentsMatchQuadrature(t *testing.T) {
	for _, b := range limits {
		mass := below(b, math.Inf(1), 0)
		first, second := below(b, math.Inf(1), 1)/mass, below(b, math.Inf(1), 2)/mass
		mills, gap, variance := Moments(b)
		if !near(mills, 1/mass, 1e-12) || !near(gap, first, 1e-11) || !near(variance, second-first*first, 1e-9) {
			t.Errorf("Moments(%v) = %v, %v, %v; want %v, %v, %v", b, mills, gap, variance, 1/mass, first, second-first*first)
		}
		if want := LogPDF(b) + math.Log(mass); !near(LogCDF(b), want, 1e-10) {
			t.Errorf("LogCDF(%v) = %v, want %v", b, LogCDF(b), want)
		}
	}
}

func TestIntervalMatchesQuadrature(t *testing.T) {
	for _, b := range limits[:len(limits)-2] {
		for _, width := range []float64{1e-10, 1e-5, 9e-4, 2e-3, 0.3, 4, 50, math.Inf(1)} {
			a := b - width
			mass := below(b, b-a, 0)
			wantLog, wantB, wantA := LogPDF(b)+math.Log(mass), 1/mass, -math.Exp((b-a)*(a+b)/2)/mass
			logP, dA, dB := Interval(a, b)
			if !near(logP, wantLog, 1e-10) || !near(dA, wantA, 1e-9) || !near(dB, wantB, 1e-9) {
				t.Errorf("Interval(%v, %v) = %v, %v, %v; want %v, %v, %v", a, b, logP, dA, dB, wantLog, wantA, wantB)
			}
			if mirror := LogInterval(-b, -a); mirror != logP {
				t.Errorf("LogInterval(%v, %v) = %v, want %v", -b, -a, mirror, logP)
			}
		}
	}
	if all := LogInterval(math.Inf(-1), math.Inf(1)); all != 0 {
		t.Errorf("the whole line has the log-probability %v", all)
	}
}

func TestQuantileInvertsCDF(t *testing.T) {
	for _, x := range append([]float64{30, 8, 4, -3.6, -3.7, -3.8}, limits...) {
		if got := quantileLog(LogCDF(x)); math.Abs(got-x) > 1e-12*max(1, math.Abs(x)) {
			t.Errorf("quantileLog(LogCDF(%v)) = %v", x, got)
		}
		if got := Quantile(CDF(x)); x > -37 && x < 1 && math.Abs(got-x) > 1e-11 {
			t.Errorf("Quantile(CDF(%v)) = %v", x, got)
		}
	}
}

func TestBelowIsTheTruncatedQuantile(t *testing.T) {
	for _, b := range limits {
		for _, u := range []float64{0x1p-53, 1e-6, 0.2, 0.5, 0.99, 1 - 0x1p-53} {
			x, gap := Below(b, u)
			got := math.Exp(gap*(b-gap/2)) * below(b-gap, math.Inf(1), 0) / below(b, math.Inf(1), 0)
			if !(gap > 0) || !near(got, u, 1e-9) || math.Abs(b-gap-x) > 1e-14 {
				t.Errorf("Below(%v, %v) = %v, %v, which is the quantile %v", b, u, x, gap, got)
			}
		}
	}
}

func TestSumLogCDFMatchesItsTerms(t *testing.T) {
	var mills [2]float64
	for x := -20.0; x < 12; x += 0.00137 {
		sum := SumLogCDF(mills[:], []float64{x, 0})
		if !(math.Abs(sum-LogCDF(x)+math.Ln2) < 1e-10 && math.Abs(mills[0]-Mills(x)) < 1e-10) {
			t.Fatalf("at %v: %v and %v, want %v and %v", x, sum+math.Ln2, mills[0], LogCDF(x), Mills(x))
		}
	}
}

func TestNothingFiniteGivesNaN(t *testing.T) {
	values := []float64{0, 5e-324, 1, 39, 1e10, 1e154, 1e200, math.MaxFloat64}
	for _, v := range values {
		values = append(values, -v)
	}
	for _, a := range values {
		mills, gap, variance := Moments(a)
		x, distance := Below(a, 0.3)
		for _, b := range values {
			logP, dA, dB := Interval(a, b)
			for i, v := range []float64{LogCDF(a), mills, gap, variance, x, distance, quantileLog(-math.Abs(a)), logP, dA, dB, LogAdd(a, b)} {
				if math.IsNaN(v) {
					t.Fatalf("result %d is NaN at %v, %v", i, a, b)
				}
			}
		}
	}
}
