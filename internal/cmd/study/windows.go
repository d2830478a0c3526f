package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// windowsInRun counts from the first, so that those inside the pilot are among them.
const windowsInRun = 50

// course gives the factors on D1's coefficients at a time, which is in windows.
type course func(t float64) []float64

var courses = []struct {
	name string
	of   func(seed uint64) course
}{
	{"Steady", func(uint64) course { return func(float64) []float64 { return []float64{1, 1, 1} } }},
	{"x2 rises by 2% a window", func(uint64) course { return func(t float64) []float64 { return []float64{1, 1 + 0.02*t, 1} } }},
	{"x2 has a season of ±30% in 6.5 windows", func(uint64) course {
		return func(t float64) []float64 { return []float64{1, 1 + 0.3*math.Sin(2*math.Pi*t/6.5), 1} }
	}},
	{"Each coefficient walks by 5% a window", randomWalk},
	{"x2 jumps by 60%, or back, as each window starts", func(uint64) course {
		return func(t float64) []float64 { return []float64{1, 1 + 0.6*float64(int(t)%2), 1} }
	}},
}

func randomWalk(seed uint64) course {
	const steps = 32 // in a window
	random, path := rand.New(rand.NewPCG(seed, 0)), [][]float64{{1, 1, 1}}
	for len(path) <= steps*windowsInRun {
		next := slices.Clone(path[len(path)-1])
		for i := range next {
			next[i] *= math.Exp(0.05 / math.Sqrt(steps) * random.NormFloat64())
		}
		path = append(path, next)
	}
	return func(t float64) []float64 { return path[int(steps*t)] }
}

// windowFigures are one run's means over its windows and parameters.
type windowFigures struct {
	covered                             []float64 // by parameter
	squared, width, ok, changes, differ float64
}

func windowsStudy(s settings) error {
	const head = "Stream | Window | Windows | 95% coverage | Lowest for one parameter | MSE over the exact MLE's | Width over the exact MLE's | `change` excludes 0 | Status `ok`"
	var rows []row
	courseOf := map[string]func(uint64) course{}
	for _, c := range courses {
		courseOf[c.name] = c.of
		for _, length := range []int{5000, 20_000} {
			rows = append(rows, row{c.name, length, 1000, design("D1", 4, nil)})
		}
	}
	return s.eachRow(head, rows, func(r row, src *source) error {
		runs, err := repeat(s, max(2, r.runs/windowsInRun), func(seed uint64) (windowFigures, error) {
			return src.followWindows(r.events, courseOf[r.name](seed), seed)
		})
		if err != nil {
			return err
		}
		each := make([]float64, len(src.truth))
		for _, run := range runs {
			floats.AddScaled(each, 1/float64(len(runs)), run.covered)
		}
		if s.verbose {
			fmt.Printf("  coverage %.3f\n", each)
		}
		printRow(r, meanOf(runs, func(f windowFigures) float64 { return floats.Sum(f.covered) / float64(len(each)) }).text(3), fmt.Sprintf("%.3f", slices.Min(each)),
			meanOf(runs, func(f windowFigures) float64 { return f.squared }).text(2), fmt.Sprintf("%.2f", meanOf(runs, func(f windowFigures) float64 { return f.width }).mean),
			meanOf(runs, func(f windowFigures) float64 { return f.differ / f.changes }).text(3), fmt.Sprintf("%.3f", meanOf(runs, func(f windowFigures) float64 { return f.ok }).mean))
		return nil
	})
}

func (src *source) followWindows(length int, c course, seed uint64) (f windowFigures, err error) {
	spec := src.model.Spec()
	spec.Window = model.Window{Events: int64(length)}.String()
	m, err := model.New(spec)
	if err != nil {
		return f, err
	}
	e, err := recursion.New(m, recursion.Options{Seed: seed, Workers: 1, KeepWindows: true})
	if err != nil {
		return f, err
	}
	next, event := src.inMarket(simulate.Market{Drift: func(n int) []float64 { return c(float64(n) / float64(length)) }}, seed), m.NewEvent()
	for range length * windowsInRun {
		next(&event)
		if err := e.Add(&event); err != nil {
			return f, err
		}
	}
	reports, _, err := recursion.ClosedWindows(context.Background(), []*recursion.Estimator{e}, []recursion.Input{recursion.Ended})
	if err != nil || len(reports) != windowsInRun {
		return f, fmt.Errorf("seed %d gave %d windows: %w", seed, len(reports), err)
	}
	f.covered = make([]float64, len(src.truth))
	share := 1 / float64(windowsInRun*len(src.truth))
	for k, r := range reports {
		target, variance := src.bestFit(c, k, seed)
		for i, p := range r.Parameters {
			exact := math.Sqrt(variance[i] / float64(length))
			f.covered[i] += within(p.Lower, p.Upper, target[i]) / windowsInRun
			f.squared, f.width = f.squared+share*square((value(p.Estimate)-target[i])/exact), f.width+share*width(p)/(2*1.96*exact)
		}
		f.ok += isOK(r) / windowsInRun
		for _, p := range r.Change {
			f.changes, f.differ = f.changes+1, f.differ+1-within(p.Lower, p.Upper, 0)
		}
	}
	return f, nil
}

// bestFit returns the parameters that fit window k's population best, and the
// Cramér-Rao bound there for one event. They are one Newton step from the mean
// of the truth, on exact probabilities and scores. Each draw of the variables
// meets every time, so that only the small second-order term is simulated.
func (src *source) bestFit(c course, k int, seed uint64) (natural, variance []float64) {
	const events, draws, times, fine = 4000, 40, 4, 8
	sc := src.model.NewScorer()
	truth, _ := sc.Working(src.truth) // src was made so
	size, mean := len(truth), make([]float64, len(truth))
	var thetas [][]float64
	for i := range times {
		theta := make([]float64, size)
		for j := range fine {
			now, factors := slices.Clone(truth), c(float64(k)+(float64(i*fine+j)+0.5)/(times*fine))
			floats.Mul(now[:len(factors)], factors)
			floats.AddScaled(theta, 1.0/fine, now)
		}
		thetas = append(thetas, theta)
		floats.AddScaled(mean, 1.0/times, theta)
	}
	information, score, g := sym.New(size, size), make([]float64, size), make([]float64, size)
	for i, e := range draw(src, seed<<16+uint64(k), events) {
		key := rng.Key(seed, uint64(k*events+i))
		sc.Draw(mean, &e, key)
		sc.Score(g, mean, &e, key+1)
		information.AddOuter(1.0/events, g)
		for y := 0; y < len(src.model.Rows()) && i < draws && !floats.Equal(thetas[0], thetas[times-1]); y++ {
			e.Outcome[0] = float64(y)
			sc.Exact(g, mean, &e)
			for _, theta := range thetas {
				floats.AddScaled(score, math.Exp(sc.LogProb(theta, &e))/(draws*times), g)
			}
		}
	}
	factor, natural := sym.Factorize(information), make([]float64, len(src.truth))
	floats.Add(mean, factor.Solve(score))
	sc.Natural(natural, mean)
	return natural, naturalVariances(sc, mean, factor.Inverse(), len(natural))
}
