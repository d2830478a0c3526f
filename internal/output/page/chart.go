package page

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
)

// The size of a row's drawing, as in its viewBox. The style stretches it.
const (
	chartWidth  = 1000
	chartHeight = 100
)

// chart holds a row's drawing as SVG paths.
type chart struct {
	Band, Line, Zero, Truth, Changes string
	// Top and Bottom label the vertical axis.
	Top, Bottom string
}

// bandChart draws a quantity's estimate and interval along an axis. truth is NaN if unknown.
func bandChart(points []point, a axis, truth float64, precision display.Precision) chart {
	// The first few events would make only a spike at the edge.
	for !a.Windowed && len(points) > 2 && points[0].at < a.to/100 {
		points = points[1:]
	}
	low, high := verticalRange(points, a, truth)
	x := func(p point) float64 { return a.x(p.at) }
	y := func(value float64) float64 {
		// What is far outside is clipped anyway.
		return chartHeight * min(max((high-value)/(high-low), -10), 11)
	}
	var line, band, changes pathData
	for i, p := range points {
		line.to(i == 0, x(p), y(p.estimate))
		if p.changed { // a line of no length, whose round ends make a dot
			changes.to(true, x(p), y(p.estimate))
			changes.to(false, x(p), y(p.estimate))
		}
	}
	// The band breaks wherever there was no interval.
	for rest := points; len(rest) > 0; {
		n := slices.IndexFunc(rest, func(p point) bool { return !p.bounded() })
		if n < 0 {
			n = len(rest)
		}
		for i, p := range rest[:n] {
			band.to(i == 0, x(p), y(p.upper))
		}
		for _, p := range slices.Backward(rest[:n]) {
			band.to(false, x(p), y(p.lower))
		}
		rest = rest[min(n+1, len(rest)):]
	}
	level := func(value float64) string {
		var d pathData
		if value > low && value < high {
			d.to(true, 0, y(value))
			d.to(false, chartWidth, y(value))
		}
		return d.String()
	}
	return chart{band.String(), line.String(), level(0), level(truth), changes.String(), precision.Format(&high), precision.Format(&low)}
}

// verticalRange covers the truth and the band, but for its wide beginning,
// which would flatten the rest.
func verticalRange(points []point, a axis, truth float64) (low, high float64) {
	last := points[len(points)-1]
	low, high = last.estimate, last.estimate
	include := func(value float64) {
		if !math.IsNaN(value) {
			low, high = min(low, value), max(high, value)
		}
	}
	include(truth)
	reach := math.Inf(1)
	if last.bounded() {
		reach = 2.5 * (last.upper - last.lower)
	}
	for _, p := range points {
		if a.Windowed || p.at >= last.at/12 {
			include(p.estimate)
			include(max(p.lower, p.estimate-reach))
			include(min(p.upper, p.estimate+reach))
		}
	}
	margin := max((high-low)/12, math.Abs(high)*1e-9, 1e-300)
	return low - margin, high + margin
}

// intervalChart draws one interval beside zero, which is in the middle.
func intervalChart(s span, truth float64) chart {
	var reach float64
	for _, value := range []float64{s.estimate, s.lower, s.upper, truth} {
		if math.Abs(value) > reach {
			reach = math.Abs(value)
		}
	}
	if reach == 0 {
		return chart{}
	}
	x := func(value float64) float64 { return chartWidth * (0.5 + 0.48*value/reach) }
	mark := func(value, inset float64) string {
		var d pathData
		if !math.IsNaN(value) {
			d.to(true, x(value), inset)
			d.to(false, x(value), chartHeight-inset)
		}
		return d.String()
	}
	var band pathData
	if s.bounded() {
		band.to(true, x(s.lower), 25)
		band.to(false, x(s.upper), 25)
		band.to(false, x(s.upper), 75)
		band.to(false, x(s.lower), 75)
	}
	return chart{Band: band.String(), Line: mark(s.estimate, 15), Zero: mark(0, 0), Truth: mark(truth, 0)}
}

// pathData builds the d attribute of an SVG path.
type pathData struct{ strings.Builder }

func (d *pathData) to(move bool, x, y float64) {
	command := " "
	if move {
		command = "M"
	}
	d.WriteString(command + strconv.FormatFloat(x, 'f', 0, 64) + "," + strconv.FormatFloat(y, 'f', 1, 64))
}
