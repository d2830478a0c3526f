package family

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// task is one of a person's choices, to be scored at given tastes.
type task struct {
	contrasts
	event *Event
	// centre is mu at the mean tastes, and values is Z′.
	centre, values []float64
	way            way
	line           orthant.Line
	// The task's part of a record starts at from. It holds g, and then gg and gg′ of
	// the given order: by contrast or, for many unlabelled offers, by taste.
	from, order int
}

// way says how a task is scored.
type way int

const (
	byLine way = iota
	byLineAlongTastes
	byQuadrature
	bySimulation
)

// taskDraws is the number of accepted draws for a simulated score. Every point has its own.
const taskDraws = 16

// begin starts a new person.
func (j *Joint) begin() { j.tasks, j.length = j.tasks[:0], 0 }

// add gives the person a choice, whose latent mean is that at the mean tastes.
func (j *Joint) add(mean []float64, e *Event) {
	j.tasks = slices.Grow(j.tasks, 1)[:len(j.tasks)+1]
	t, f := &j.tasks[len(j.tasks)-1], j.family
	f.locate(&t.contrasts, mean, e)
	d := len(t.mu)
	t.event, t.centre, t.values, t.order = e, append(t.centre[:0], t.mu...), f.valuesOf(t.values, &t.contrasts, e), d
	switch sd := j.ownErrors(); {
	case sd != nil && d > 1 && !t.ranked:
		j.work = j.work[:0]
		for _, row := range t.below {
			j.work = append(j.work, sd(row))
		}
		t.line.Set(sd(t.above[0]), j.work)
		// Three times the tastes is about where the two cost the same.
		if t.way = byLine; f.n == 0 && d > 3*j.n {
			t.way, t.order = byLineAlongTastes, j.n
		}
	default:
		f.cover(&t.contrasts)
		if t.way, t.exact.Rough = byQuadrature, true; !t.integrable() {
			t.way = bySimulation
			t.prepare()
		}
	}
	t.from, j.length = j.length, j.length+d+2*t.order*t.order
	j.record, j.total = Sized(j.record, j.length), Sized(j.total, j.length)
}

// ownErrors gives each row's standard deviation if the errors are independent, and is otherwise nil.
func (j *Joint) ownErrors() func(row int) float64 {
	switch f := j.family.pairwise.(type) {
	case *offers:
		return func(int) float64 { return plainSD }
	case *structuredMNP:
		if f.factors == 0 {
			return func(row int) float64 { return f.errors.sd[row] }
		}
	}
	return nil
}

// read points the task's scores into a record, and returns the place of gg′ there.
func (t *task) read(record []float64) (outer []float64) {
	d, size := len(t.mu), t.order*t.order
	own := record[t.from:]
	t.g, t.gg = own[:d:d], own[d:][:size:size]
	return own[d+size:][:size]
}

// evaluate returns the log-likelihood of all the tasks where the tastes depart
// from their means by delta. It overwrites slope with its gradient, and record.
func (j *Joint) evaluate(delta []float64, key uint64) (logLik float64) {
	clear(j.slope)
	for i := range j.tasks {
		t := &j.tasks[i]
		outer, d := t.read(j.record), len(t.mu)
		copy(t.mu, t.centre)
		for k, x := range delta {
			addScaled(t.mu, x, t.values[k*d:])
		}
		logLik += j.score(t, key+uint64(i))
		for k := range j.own {
			j.own[k] = dot(t.g, t.values[k*d:])
			j.slope[k] += j.own[k]
		}
		g := t.g
		if t.way == byLineAlongTastes {
			g = j.own
		}
		for a, x := range g {
			row := outer[a*len(g):][:len(g)]
			for b, y := range g {
				row[b] = x * y
			}
		}
	}
	return logLik
}

// score overwrites a task's g and gg, and returns its log-probability.
func (j *Joint) score(t *task, key uint64) (logProb float64) {
	switch t.way {
	case byLine:
		logProb, _ = t.line.Integrate(t.mu)
		t.line.Score(t.g, t.gg)
	case byLineAlongTastes:
		logProb, _ = t.line.Integrate(t.mu)
		t.line.ScoreAlong(t.g, t.gg, t.values, j.n)
	case byQuadrature:
		logProb = t.exact.Score(t.g, t.gg, t.mu)
	case bySimulation:
		j.family.simulate(&t.contrasts, j.Random.Reset(rng.Key(key, 0), taskDraws))
		logProb = j.family.integrator.LogProb(t.mu, t.cov)
	}
	return logProb
}

// curve overwrites dst with the log-likelihood's negative Hessian in the tastes, from a record or a mean of them.
func (j *Joint) curve(dst, record []float64) {
	clear(dst)
	for i := range j.tasks {
		t := &j.tasks[i]
		j.scratch = append(j.scratch[:0], t.read(record)...)
		if addScaled(j.scratch, -1, t.gg); t.way == byLineAlongTastes {
			addScaled(dst, 1, j.scratch)
		} else {
			j.work = addSandwich(dst, t.values, j.scratch, t.order, j.work)
		}
	}
}
