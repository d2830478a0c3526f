package monitor

import "time"

// meter turns a growing count into its rate over the last few seconds.
type meter struct{ samples []sample }

type sample struct {
	at    time.Time
	count int64
}

const (
	meterWindow = 5 * time.Second
	meterStep   = meterWindow / 20
)

// rate notes the count at a time, and returns its growth in a second.
func (m *meter) rate(now time.Time, count int64) float64 {
	if n := len(m.samples); n == 0 || now.Sub(m.samples[n-1].at) >= meterStep {
		m.samples = append(m.samples, sample{now, count})
	}
	for len(m.samples) > 1 && now.Sub(m.samples[1].at) >= meterWindow {
		m.samples = m.samples[1:]
	}
	oldest := m.samples[0]
	return max(0, float64(count-oldest.count)) / max(now.Sub(oldest.at), meterStep).Seconds()
}
