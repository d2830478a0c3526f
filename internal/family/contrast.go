package family

// Contrasts calls visit with each combination of the coefficients that e's outcome
// favours: the larger they all are, the likelier it is, under any covariance. a has
// room for the coefficients, and is what visit is given. A family whose outcome
// bounds the latent value on both sides has none.
func (t *Traits) Contrasts(a []float64, e *Event, visit func()) {
	if !t.Design.Differenced && !t.Binary {
		return
	}
	dMean := make([]float64, t.Design.RowsOf(e))
	for r := range dMean {
		clear(dMean)
		switch above := t.above(e, r); {
		case !t.Design.Has(e, r) || t.Design.Differenced && above < 0:
			continue
		case t.Design.Differenced:
			dMean[above], dMean[r] = 1, -1
		default:
			dMean[r] = 2*e.Outcome[r] - 1
		}
		clear(a)
		t.Design.AddScore(a, dMean, e)
		visit()
	}
}

// above returns the alternative that e's choice or ranking puts just above one, or -1 for the best.
func (t *Traits) above(e *Event, row int) int {
	above := -1
	for _, y := range e.Outcome {
		if y == Unranked || int(y) == row {
			break
		}
		above = int(y)
	}
	return above
}
