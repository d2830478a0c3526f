package saved

import (
	"errors"
	"maps"
	"slices"

	"github.com/vmihailenco/msgpack/v5"
)

// The types of version 1. Each field means what the field that it is copied
// from does, in transfer.go or recursion/state_transfer.go. The msgpack names are the format.

// V1 is a model file, an estimator, and the events that it holds, as PackEvents writes them.
type V1 struct {
	Model     []byte    `msgpack:"model"`
	Estimator Estimator `msgpack:"state"`
	Held      []byte    `msgpack:"held"`
}

// Estimator has at most one of Stage and Paper. With neither, a pilot is filling.
type Estimator struct {
	Seed      uint64    `msgpack:"seed"`
	Method    string    `msgpack:"method"`
	Events    int64     `msgpack:"events"`
	Rejected  Counts    `msgpack:"rejected"`
	Withdrawn []string  `msgpack:"withdrawn"`
	Effort    Effort    `msgpack:"effort"`
	Guard     Guard     `msgpack:"guard"`
	Tally     Tally     `msgpack:"tally"`
	Scenarios Scenarios `msgpack:"scenarios"`
	Extending bool      `msgpack:"extending"`
	Past      *Block    `msgpack:"past"`
	Stage     *Stage    `msgpack:"stage"`
	Paper     *Paper    `msgpack:"paper"`
	Fit       *Fit      `msgpack:"fit"`
}

// Counts holds a number for each reason.
type Counts map[string]int64

// EncodeMsgpack writes the reasons in order, which the library does only for some maps.
func (c Counts) EncodeMsgpack(e *msgpack.Encoder) error {
	err := e.EncodeMapLen(len(c))
	for _, reason := range slices.Sorted(maps.Keys(c)) {
		err = errors.Join(err, e.EncodeString(reason), e.EncodeInt64(c[reason]))
	}
	return err
}

// Effort is the samplers' work.
type Effort struct {
	Proposals  int64 `msgpack:"proposals"`
	Accepted   int64 `msgpack:"accepted"`
	Tilted     int64 `msgpack:"tilted"`
	PartialCap int64 `msgpack:"partial_cap"`
	NoAccept   int64 `msgpack:"no_accept"`
}

// Guard is the values' sizes.
type Guard struct {
	Usual []float64 `msgpack:"usual"`
	Peak  []float64 `msgpack:"peak"`
}

// Tally is the outcomes' counts.
type Tally struct {
	Counts   []int64 `msgpack:"counts"`
	Missed   []int64 `msgpack:"missed"`
	Switches int64   `msgpack:"switches"`
	Last     int     `msgpack:"last"`
}

// Scenarios is the live scenarios.
type Scenarios struct {
	Live []Scenario `msgpack:"live,omitempty"`
}

// Scenario is one of them.
type Scenario struct {
	Definition string  `msgpack:"definition"`
	Seen       int64   `msgpack:"seen"`
	First      float64 `msgpack:"first"`
	Totals     Totals  `msgpack:"totals"`
}

// Totals has an entry in each list for each outcome.
type Totals struct {
	Shares  []Total `msgpack:"shares"`
	Changes []Total `msgpack:"changes"`
}

// Total is a weighted sum of predictions.
type Total struct {
	Weight   float64    `msgpack:"weight"`
	Sum      float64    `msgpack:"sum"`
	Gradient []float64  `msgpack:"gradient"`
	Anchor   float64    `msgpack:"anchor"`
	Noise    float64    `msgpack:"noise"`
	Spread   [3]float64 `msgpack:"spread"`
}

// Matrix is a dense block by rows, and then the rest of the diagonal.
type Matrix struct {
	Dense int       `msgpack:"dense"`
	Data  []float64 `msgpack:"data"`
}

// Block is always in the working coordinates.
type Block struct {
	Events    float64     `msgpack:"events"`
	Theta     []float64   `msgpack:"theta"`
	Safe      []float64   `msgpack:"safe"`
	Hessian   Matrix      `msgpack:"bread"`
	Variance  Matrix      `msgpack:"meat"`
	Prior     Matrix      `msgpack:"pull"`
	Bridge    [][]float64 `msgpack:"bridge"`
	Separated []int       `msgpack:"separated"`
	Noise     float64     `msgpack:"noise"`
	Shifted   []int       `msgpack:"shifted"`
}

// Stage is the default recursion.
type Stage struct {
	Count        int64     `msgpack:"count"`
	Pilot        int64     `msgpack:"pilot"`
	Theta        []float64 `msgpack:"theta"`
	At           []float64 `msgpack:"at"`
	Path         *Path     `msgpack:"path"`
	Draws        int       `msgpack:"draws"`
	Gain         float64   `msgpack:"gain"`
	PriorStep    []float64 `msgpack:"pull_step"`
	Evidence     Evidence  `msgpack:"curvature"`
	Probed       bool      `msgpack:"probed"`
	Slopes       []Matrix  `msgpack:"slopes"`
	Noise        float64   `msgpack:"noise"`
	Prior        Matrix    `msgpack:"pull"`
	Carried      Matrix    `msgpack:"carried"`
	Frozen       []int     `msgpack:"frozen"`
	Wake         []float64 `msgpack:"wake"`
	Renewed      int64     `msgpack:"renewed"`
	Hessian      Matrix    `msgpack:"bread"`
	OuterThen    Matrix    `msgpack:"outer_then"`
	Typical      float64   `msgpack:"typical"`
	ProbeRate    float64   `msgpack:"probe_rate"`
	RepeatRate   float64   `msgpack:"repeat_rate"`
	Earlier      int64     `msgpack:"earlier"`
	OuterEarlier Matrix    `msgpack:"outer_earlier"`
	Excess       float64   `msgpack:"excess"`
}

// Evidence is what has been gathered on the Hessian.
type Evidence struct {
	Outer  Matrix   `msgpack:"outer"`
	Noise  Matrix   `msgpack:"noise"`
	Probed []Matrix `msgpack:"probed"`
}

// Path is a running average and its partial sums.
type Path struct {
	Points int       `msgpack:"points"`
	Origin []float64 `msgpack:"origin"`
	Count  int64     `msgpack:"count"`
	Sum    []float64 `msgpack:"sum"`
	Every  int64     `msgpack:"every"`
	Times  []int64   `msgpack:"times"`
	Sums   []float64 `msgpack:"sums"`
}

// Paper is the paper's recursion, in the published coordinates.
type Paper struct {
	Walk    Walk      `msgpack:"walk"`
	Sum     []float64 `msgpack:"sum"`
	Pending int       `msgpack:"pending"`
	Path    *Path     `msgpack:"path"`
	Running *Running  `msgpack:"running"`
}

// Walk is its iterate.
type Walk struct {
	Theta   []float64 `msgpack:"theta"`
	Updates int64     `msgpack:"updates"`
}

// Running is its random-scaling statistic.
type Running struct {
	Count  float64   `msgpack:"count"`
	Weight float64   `msgpack:"weight"`
	Origin []float64 `msgpack:"origin"`
	Mean   []float64 `msgpack:"mean"`
	Centre []float64 `msgpack:"centre"`
	Spread []float64 `msgpack:"spread"`
}

// Fit is present while Past is a fit of all the events.
type Fit struct {
	Sampling  Matrix  `msgpack:"sampling"`
	Within    Matrix  `msgpack:"within"`
	Between   Matrix  `msgpack:"between"`
	Clustered *Matrix `msgpack:"clustered"`
	LogLik    float64 `msgpack:"loglik"`
	Free      int     `msgpack:"free"`
	Draws     int     `msgpack:"draws"`
	Passes    int     `msgpack:"passes"`
	Weak      bool    `msgpack:"weak"`
	Stalled   bool    `msgpack:"stalled"`
}
