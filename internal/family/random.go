package family

import (
	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/truncated"
)

// Random is a family's source of randomness for one event. It also counts the samplers' work.
type Random struct {
	src    rng.Source
	draws  int
	effort truncated.Effort
}

// Reset starts the stream that key names, for scores of the given number of accepted draws.
func (r *Random) Reset(key uint64, draws int) *Random {
	r.src, r.draws = rng.New(key), draws
	return r
}

// Float64 returns a uniform number strictly between 0 and 1.
func (r *Random) Float64() float64 { return r.src.Float64() }

// Normal returns a standard normal number.
func (r *Random) Normal() float64 { return r.src.Normal() }

// Draws is the number of accepted draws that a simulated score should average.
func (r *Random) Draws() int { return r.draws }

// TakeEffort returns the samplers' work since it was last taken.
func (r *Random) TakeEffort() truncated.Effort {
	effort := r.effort
	r.effort = truncated.Effort{}
	return effort
}

// scoreFactor overwrites g with a simulated gradient of f's log-probability.
func (r *Random) scoreFactor(f *orthant.Factor, g *orthant.Gradient) {
	// A draw here is worth several of the full covariance's.
	draws := (r.draws + 1) / 2
	accepted, proposals := f.Score(g, draws, max(proposalCap, 10*draws), &r.src)
	r.count(draws, accepted, proposals)
}

// count notes the work for one score, which wanted the given number of draws.
func (r *Random) count(wanted, accepted, proposals int) {
	r.effort.Proposals += int64(proposals)
	r.effort.Accepted += int64(accepted)
	switch {
	case accepted == 0:
		r.effort.NoAccept++
	case accepted < wanted:
		r.effort.PartialCap++
	}
}
