package vec

import (
	"math"
	"slices"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// with runs f on one kernel.
func with(k kernel, f func()) {
	defer func(before kernel) { active = before }(active)
	active = k
	f()
}

// eachKernel runs a test on every kernel that the processor supports.
func eachKernel(t *testing.T, test func(t *testing.T)) {
	for k := range avx512 + 1 {
		t.Run(k.String(), func(t *testing.T) {
			if !slices.Contains(supported(), k) {
				t.Skip("not in this build, or not on this processor")
			}
			with(k, func() { test(t) })
		})
	}
}

// checkAgreement requires that the assembly kernels give the same bits, and that
// the Go kernel's results are within tolerance·(1+|x|) of theirs.
func checkAgreement(t *testing.T, tolerance float64, results func() []float32) {
	t.Helper()
	var twin, narrower []float32
	with(pureGo, func() { twin = results() })
	for _, k := range supported()[1:] {
		var got []float32
		with(k, func() { got = results() })
		if len(got) != len(twin) {
			t.Fatalf("%v gives %d results, and Go %d", k, len(got), len(twin))
		}
		for i, x := range got {
			if !(math.Abs(float64(x-twin[i])) <= tolerance*(1+math.Abs(float64(x)))) {
				t.Fatalf("result %d is %g with %v, and %g with Go", i, x, k, twin[i])
			}
			if narrower != nil && math.Float32bits(x) != math.Float32bits(narrower[i]) {
				t.Fatalf("result %d is %g with AVX-512, and %g with AVX2", i, x, narrower[i])
			}
		}
		narrower = got
	}
}

func TestTheVariableOnlyNarrowsTheKernel(t *testing.T) {
	x86, arm := []kernel{pureGo, avx2, avx512}, []kernel{pureGo, neon}
	for _, c := range []struct {
		kernels []kernel
		name    string
		want    kernel
	}{
		{x86, "", avx512}, {x86, "AVX2", avx2}, {x86, "go", pureGo}, {x86, "neon", avx512}, {x86[:2], "avx512", avx2}, {x86[:1], "avx2", pureGo},
		{arm, "", neon}, {arm, "neon", neon}, {arm, "go", pureGo}, {arm, "avx2", neon},
	} {
		if got := narrow(c.kernels, c.name); got != c.want {
			t.Errorf("%v narrowed by %q is %v, want %v", c.kernels, c.name, got, c.want)
		}
	}
}

func bothTails() []float32 {
	a := []float32{0, float32(math.Copysign(0, -1)), 1e-30, -1e-30, densityLimit}
	for x := -14.0; x < densityLimit; x += 0.0007 {
		a = append(a, float32(x))
	}
	for x := 14.0; x < 1e19; x *= 1.1 {
		a = append(a, float32(-x))
	}
	return a
}

func TestLogCDFIsAccurateInBothTails(t *testing.T) {
	a := bothTails()
	results := func() []float32 {
		out := make([]float32, 2*len(a))
		LogCDF(out, out[len(a):], a)
		return out
	}
	checkAgreement(t, 1e-6, results)
	eachKernel(t, func(t *testing.T) {
		out := results()
		for i, x := range a {
			tolerance := 1e-6
			if x > 1 {
				tolerance += 1.2e-7 * float64(x*x)
			}
			logCDF, mills := normal.LogCDF(float64(x)), normal.Mills(float64(x))
			if !(math.Abs(float64(out[i])/logCDF-1) < tolerance && math.Abs(float64(out[len(a)+i])/mills-1) < tolerance) {
				t.Fatalf("at %g: got %g and %g, want %g and %g", x, out[i], out[len(a)+i], logCDF, mills)
			}
		}
	})
}

func TestLogCDFWritesOnlyItsResults(t *testing.T) {
	const guard = 123
	eachKernel(t, func(t *testing.T) {
		for n := range 3*lanes + 2 {
			a, mills := slices.Repeat([]float32{guard}, n+2*lanes), slices.Repeat([]float32{guard}, n+2*lanes)
			LogCDF(a[lanes:], mills[lanes:], a[lanes:][:n]) // in place, and beyond densityLimit
			want := slices.Repeat([]float32{guard}, n+2*lanes)
			clear(want[lanes:][:n])
			if !slices.Equal(a, want) || !slices.Equal(mills, want) {
				t.Fatalf("length %d: got %v and %v", n, a, mills)
			}
		}
	})
}

// The twin takes a shorter branch below 0, where the assembly has no branch.
func BenchmarkLogCDF(b *testing.B)          { benchmarkLogCDF(b, -3.5) }
func BenchmarkLogCDFAboveZero(b *testing.B) { benchmarkLogCDF(b, 0.5) }

func benchmarkLogCDF(b *testing.B, from float32) {
	a, out := make([]float32, 1024), make([]float32, 2048)
	for i := range a {
		a[i] = from + 0.0007*float32(i)
	}
	for b.Loop() {
		LogCDF(out, out[len(a):], a)
	}
	reportNumbers(b, len(a))
}

// reportNumbers reports the time for each of an operation's n numbers, and n, which scripts/count-arm64.sh reads.
func reportNumbers(b *testing.B, n int) {
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/number")
	b.ReportMetric(float64(n), "numbers/op")
}
