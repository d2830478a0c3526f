package block

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// stillMoving is the share of a path from which a still end is too short to matter.
const stillMoving = 0.9

// LookAhead returns the mean and the bridge of θ + P g, from a path of θ and g.
// One P, from the latest Hessian, serves for the whole path.
func LookAhead(p *rsinfer.Path, hessian *sym.Factor) (mean []float64, bridge [][]float64) {
	perEvent, size := hessian.Inverse().Scaled(float64(p.Count)), len(p.Sum)/2
	ahead := func(point []float64) []float64 {
		x := perEvent.Times(point[size:])
		floats.Add(x, point[:size])
		return x
	}
	for _, point := range p.Bridge() {
		bridge = append(bridge, ahead(point))
	}
	for i := range size {
		stretch(bridge, i, p.Moving(size+i))
	}
	return ahead(p.Mean()), bridge
}

// stretch spreads the first share of coordinate i's bridge over all of it. Once
// a variable stays 0, its coefficient's path is flat, which would pass for precision:
// after a quarter of the path, the interval would be half as wide as it should.
func stretch(bridge [][]float64, i int, share float64) {
	if share == 0 || share > stillMoving {
		return
	}
	for k := len(bridge) - 2; k >= 0; k-- {
		bridge[k][i] = bridge[int(share*float64(k))][i]
	}
}
