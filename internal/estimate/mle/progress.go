package mle

// tickShare is the part of what is left of a phase that one pass counts for.
const tickShare = 0.1

// Meter reports the progress of work whose length is not known in advance.
type Meter struct {
	report      func(float64)
	done, until float64
}

// Phase starts a part of the work, at the end of which the given share is done.
func (m *Meter) Phase(until float64) { m.done, m.until = m.until, until }

func (m *Meter) tick() { m.Set(m.done + tickShare*(m.until-m.done)) }

// Set reports the share that is done.
func (m *Meter) Set(done float64) {
	if m.done = done; m.report != nil {
		m.report(done)
	}
}

// stopped reports whether the work is no longer wanted. Any worker may ask.
func (s *Sample) stopped() bool {
	select {
	case <-s.options.Stop:
		return true
	default:
		return false
	}
}

// unwinding is the panic that carries a stop up to Stoppable. It spares every step of
// the search a test for sums that were left half made.
type unwinding struct{}

// unwindIfStopped is called on the caller's own goroutine, with no worker running.
func (s *Sample) unwindIfStopped() {
	if s.stopped() {
		panic(unwinding{})
	}
}

// Stoppable calls work, and reports whether it ran to its end without meeting a closed [Options.Stop].
func Stoppable(work func()) (finished bool) {
	defer func() {
		if cause := recover(); cause != nil && cause != (unwinding{}) {
			panic(cause)
		}
	}()
	work()
	return true
}
