package family

import "github.com/sauss-stream/sauss-stream/internal/formula"

// Traits is what other packages need to know of a model's family. They read
// these, and never compare a family's name.
type Traits struct {
	// Choice is true when the outcome is one of the event's rows, which are fixed and named.
	Choice bool
	// Ranked is true when the outcome lists rows, best first.
	Ranked bool
	// Binary is true when each row's outcome is 1 if its latent value is positive, and otherwise 0.
	Binary bool
	// Outcomes lists the possible outcomes, where an event has one from a list.
	Outcomes []string
	// Measured is true when the outcome is a number, and not from a list.
	Measured bool
	// Possible is an outcome that any event can have, unless it is among alternatives.
	Possible float64
	// Loadings is true when the shape has factor loadings, in which the
	// likelihood is far from quadratic.
	Loadings bool
	// FreeScale is true when the shape has one more entry than can be identified.
	FreeScale bool
	// Simpler starts the advice for a shape that the events do not support.
	Simpler string
	// Design is the model's linear part. A family leaves it for the model to set.
	Design *Design
	// Tastes is nil unless some coefficients are random.
	Tastes *Tastes
	// Formulas makes the variables from an event's fields, and is nil if they are
	// read as they are. The model sets it too.
	Formulas *formula.Plan
}

// GivePossible overwrites e's outcome with one that it could have had, unless it has no row at all.
func (t *Traits) GivePossible(e *Event) {
	if e.Outcome[0] = t.Possible; !t.Design.Differenced {
		return
	}
	for i := range e.Outcome[1:] {
		e.Outcome[1+i] = Unranked
	}
	e.Outcome[0] = float64(max(0, t.Design.FirstRow(e)))
}

// SimplerModel is the usual value of Simpler.
const SimplerModel = "Use a simpler model"

// Carrier lets a public type hand its Traits to this module alone: a type that
// embeds it gains no exported name.
type Carrier struct{ carried Traits }

// Carry returns a Carrier of t.
func Carry(t Traits) Carrier { return Carrier{t} }

func (c *Carrier) traits() *Traits { return &c.carried }

// Of returns the traits of a *model.Model. They must not be changed.
func Of(m interface{ traits() *Traits }) *Traits { return m.traits() }

// Holder lets a public type hand its Family to this module alone, as Carrier does its Traits.
type Holder struct{ held Family }

// Hold returns a Holder of f.
func Hold(f Family) Holder { return Holder{f} }

func (h *Holder) heldFamily() Family { return h.held }

// Quicken gives a *model.Scorer the quicker scores that its family has, whose exact ones have
// about six digits. It reports whether those are cheaper than simulated ones for every event.
func Quicken(sc interface{ heldFamily() Family }) bool {
	f, ok := sc.heldFamily().(quickened)
	return ok && f.quicken()
}
