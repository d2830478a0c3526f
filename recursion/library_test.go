package recursion_test

import (
	"context"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// An embedded field would hand its own exported fields to other modules.
func TestEstimatorsExposeNoField(t *testing.T) {
	for _, typ := range []reflect.Type{reflect.TypeFor[recursion.Estimator](), reflect.TypeFor[recursion.Predictor](), reflect.TypeFor[model.Model]()} {
		for _, f := range reflect.VisibleFields(typ) {
			if f.IsExported() {
				t.Errorf("%s exposes %s", typ, f.Name)
			}
		}
	}
}

func TestPaperFitsMerge(t *testing.T) {
	m := parsed(families["full"] + "\ntuning: {updates: 20000, burn_in: 2000}")
	s := must(simulate.FromModel(m, map[string]float64{"x": 1, "intercept:b": 0.3, "intercept:c": 0, "omega:b:c": 0.3, "omega:c:c": 1.2}, 1))
	paper := func(seed uint64) recursion.Options { return recursion.Options{Seed: seed, Method: recursion.Paper} }
	events := draw(s, 6000, nil)
	first, second := must(recursion.Fit(m, events[:3000], nil, paper(1), nil)), must(recursion.Fit(m, events[3000:], nil, paper(2), nil))
	whole := fitted(m, events)
	for method, other := range map[recursion.Method]*recursion.Estimator{recursion.Paper: second, recursion.Default: replay(t, m, events[3000:])} {
		r := must(recursion.Merge([]*recursion.Estimator{first, other}, true))
		if wantNear(t, r, s.Truth); r.Method != method || r.Events != 6000 {
			t.Errorf("the merged report is %s", text(r))
		}
		for i, p := range r.Parameters {
			// Equal halves have equal weights, but for terms of second order.
			mean := (*first.Final().Parameters[i].Estimate + *other.Final().Parameters[i].Estimate) / 2
			if q := whole.Parameters[i]; math.Abs(*p.Estimate-mean) > *q.SE/3 || math.Abs(*p.SE / *q.SE - 1) > 0.35 {
				t.Errorf("%s: the halves' mean is %v; merged they give %s, and the whole %s", method, mean, text(p), text(q))
			}
		}
	}

	stream := add(t, must(recursion.New(m, paper(3))), events[:100])
	for _, shards := range [][]*recursion.Estimator{{first, stream}, {stream, first}, {replay(t, m, nil), stream}} {
		if _, err := recursion.Merge(shards, true); err == nil || !strings.Contains(err.Error(), "use the default method") {
			t.Errorf("a stream by the paper's method merged with another kind: %v", err)
		}
	}
}

func TestMergeKeepsAStalledFitsWarning(t *testing.T) {
	m := parsed(families["probit"] + "\ntuning: {updates: 300, step: 0.01}")
	var fits []*recursion.Estimator
	for seed := range uint64(2) {
		fits = append(fits, must(recursion.Fit(m, draw(plainStream(m, seed, "x"), 2000, nil), nil, recursion.Options{Method: recursion.Paper}, nil)))
	}
	wantWarning(t, fits[0].Final(), recursion.CodeNotConverged)
	wantWarning(t, must(recursion.Merge(fits, true)), recursion.CodeNotConverged)
}

func TestEachEventIsWithdrawnOnce(t *testing.T) {
	m := parsed(families["probit"] + "\ntuning: {pilot: 1000}")
	events := draw(plainStream(m, 1, "x"), 3000, nil)
	// Two are absurd but come too early to tell, one is a suspect that would dominate, and one is rejected at once.
	for at, size := range map[int]float64{3: 1e9, 20: 1e8, 700: 300, 800: 1e9} {
		events[at].Values[0] = size * (1 - 2*events[at].Outcome[0])
	}
	var accepted, withdrawn []int
	o := recursion.Options{Withdrawn: func(later int, _ *model.Rejection) {
		k := len(accepted) - 1 - later
		withdrawn = append(withdrawn, accepted[k])
		accepted = slices.Delete(accepted, k, k+1)
	}}
	e := must(recursion.New(m, o))
	for i := range events {
		if accepted = append(accepted, i); e.Add(&events[i]) != nil {
			accepted = accepted[:len(accepted)-1]
		}
		if i%300 != 10 {
			continue
		}
		must(recursion.Merge([]*recursion.Estimator{e, e}, true))
		r := e.Final()
		must(e.Predictor())
		e = must(recursion.Restore(must(e.MarshalBinary()), o))
		if used, _ := e.Counts(); text(e.Final()) != text(r) || used != r.Events || used != int64(len(accepted)) {
			t.Fatalf("after event %d, %d are used; the first report is %s, and the second %s", i, len(accepted), text(r), text(e.Final()))
		}
	}
	if want := []int{3, 20, 700}; !slices.Equal(withdrawn, want) {
		t.Errorf("withdrew %v, want %v", withdrawn, want)
	}
	if got, want := text(e.Report().Parameters), text(offer(must(recursion.New(m, recursion.Options{})), events).Report().Parameters); got != want {
		t.Errorf("after many a Final the estimates are %s, and without %s", got, want)
	}
}

func TestAFitCanBeCancelled(t *testing.T) {
	s := design("D1", 1, nil)
	events := draw(s, 2000, nil)
	for _, method := range []recursion.Method{recursion.Default, recursion.Paper} {
		for _, after := range []float64{0, 0.4, 0.7} {
			ctx, cancel := context.WithCancel(t.Context())
			late := 0
			o := recursion.Options{Method: method, Progress: func(done float64) {
				if ctx.Err() != nil {
					late++
				} else if done > after {
					cancel()
				}
			}}
			e, err := recursion.FitContext(ctx, s.Model, events, nil, o, nil)
			if cancel(); e != nil || !errors.Is(err, context.Canceled) || late > 0 {
				t.Errorf("%s, cancelled at %v: got %v after %d more steps", method, after, err, late)
			}
		}
	}
}

func TestPredictorRejectsAbsentBitsBeyondTheAlternatives(t *testing.T) {
	m := parsed(families["full"])
	events := draw(plainStream(m, 1, "x"), 500, nil)
	p := must(must(recursion.Fit(m, events, nil, recursion.Options{}, nil)).Predictor())
	events[0].Absent = 0b11000
	if r, ok := errors.AsType[*model.Rejection](p.Add(&events[0])); !ok || r.Reason != model.Malformed {
		t.Errorf("got %v, and the predictions %s", r, text(p.Last()))
	}
}

// The commands add their flags to a remedy, through internal/output/advice.
func TestTheLibraryNamesNoFlag(t *testing.T) {
	flag := regexp.MustCompile(`--[a-z]{2}`)
	for _, folder := range []string{"model", "recursion", "rsinfer", "sink", "stream", "internal/estimate/*", "internal/family", "internal/input/*"} {
		for _, path := range must(filepath.Glob("../" + folder + "/*.go")) {
			ast.Inspect(must(parser.ParseFile(token.NewFileSet(), path, nil, 0)), func(n ast.Node) bool {
				if l, ok := n.(*ast.BasicLit); ok && flag.MatchString(l.Value) && !strings.HasSuffix(path, "_test.go") {
					t.Errorf("%s has the text %s", path, l.Value)
				}
				return true
			})
		}
	}
}

// The service reports from clones while the original goes on. Under -race, this finds what they share by mistake.
func TestClonesAreIndependent(t *testing.T) {
	m := parsed(twoVariables + "scenarios: {more: x +1}\ntuning: {pilot: 500}")
	events := switched(m, 3000, func(i int) bool { return i > 1200 })
	events[3].Values[0] = 1e9
	want := text(offer(must(recursion.New(m, recursion.Options{})), events).Final())
	e := must(recursion.New(m, recursion.Options{}))
	var wg sync.WaitGroup
	for from := 0; from < len(events); from += 300 {
		c := offer(e, events[from:from+300]).Clone()
		wg.Go(func() {
			c.Final()
			if got := text(offer(c, events[from+300:]).Final()); got != want {
				t.Errorf("the clone after %d events reports %s, want %s", from+300, got, want)
			}
		})
	}
	wg.Wait()
}
