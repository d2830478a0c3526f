package family

// Contrasts calls visit with each combination of the coefficients that e's outcome
// favours: the larger they all are, the likelier it is, under any covariance. a has
// room for the coefficients, and is what visit is given. A family whose outcome
// bounds the latent value on both sides has none.
func (t *Traits) Contrasts(a []float64, e *Event, visit func()) {
	if !t.Choice && !t.Binary {
		return
	}
	dMean := make([]float64, t.Design.Rows)
	for r := range dMean {
		clear(dMean)
		switch chosen := int(e.Outcome[0]); {
		case !e.Has(r) || t.Choice && r == chosen:
			continue
		case t.Choice:
			dMean[chosen], dMean[r] = 1, -1
		default:
			dMean[r] = 2*e.Outcome[r] - 1
		}
		clear(a)
		t.Design.AddScore(a, dMean, e)
		visit()
	}
}
