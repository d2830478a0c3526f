package model

import (
	"fmt"
	"math"
	"sync"

	"github.com/sauss-stream/sauss-stream/internal/family"
)

// kind is a family as a model file names it.
type kind struct {
	family.Kind
	// build takes a specification whose defaults are filled in. It is nil for an unknown name.
	build func(Spec) (family.Family, error)
}

var registry = struct {
	sync.RWMutex
	kinds map[string]kind
}{kinds: builtInKinds()}

func builtInKinds() map[string]kind {
	kinds := map[string]kind{}
	for name, k := range family.BuiltIn {
		kinds[name] = kind{k, func(s Spec) (family.Family, error) {
			return k.New(family.Config{
				Outcome: s.Outcome, Alternatives: s.Alternatives, Levels: s.Levels, Periods: s.Periods,
				Covariance: s.Covariance, Factors: s.Factors, Intercepts: *s.Intercepts, Unlabelled: s.unlabelled(), Left: s.Left, Right: s.Right,
			})
		}}
	}
	return kinds
}

// Register adds a family that model files can name. Its events have one row,
// read from `variables`, and one outcome, read from `outcome`: the index of a
// level if the file lists `levels`, and otherwise a number. build is called
// once for each goroutine that needs the family. Register panics if the name
// is taken.
func Register(name string, build func(Spec) (Family, error)) {
	registry.Lock()
	defer registry.Unlock()
	if _, taken := registry.kinds[name]; taken {
		panic("model: family " + name + " is already registered")
	}
	keys := []string{"outcome", "variables", "levels", "left", "right"}
	registry.kinds[name] = kind{family.Kind{Keys: keys}, func(s Spec) (family.Family, error) {
		f, err := build(s)
		return &registered{f, s}, err
	}}
}

func (s *Spec) kind() kind {
	registry.RLock()
	defer registry.RUnlock()
	return registry.kinds[s.Family]
}

func familyNames() []string {
	registry.RLock()
	defer registry.RUnlock()
	return sortedKeys(registry.kinds)
}

// registered makes a [Family] serve as a built-in one does.
type registered struct {
	Family
	spec Spec
}

func (r *registered) Traits() family.Traits {
	return family.Traits{Outcomes: r.spec.Levels, Measured: len(r.spec.Levels) == 0, Simpler: family.SimplerModel}
}

func (r *registered) CheckOutcome(e *family.Event) *family.Rejection {
	if y := e.Outcome[0]; !(math.Abs(y) <= family.MaxValue) {
		return &family.Rejection{Reason: string(BadOutcome), Message: fmt.Sprintf("%q is %v; send a finite number", r.spec.Outcome, y)}
	}
	return nil
}

func (r *registered) Start(events []family.Event) []float64 {
	return r.Family.Start(convertEvents[Event](events))
}

func (r *registered) Score(dMean, dShape, mean []float64, e *family.Event, random *family.Random) {
	r.Family.Score(dMean, dShape, mean, (*Event)(e), (*Random)(random))
}

func (r *registered) LogProb(mean []float64, e *family.Event) float64 {
	return r.Family.LogProb(mean, (*Event)(e))
}

func (r *registered) Draw(mean []float64, e *family.Event, random *family.Random) {
	r.Family.Draw(mean, (*Event)(e), (*Random)(random))
}
