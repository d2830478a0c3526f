package saved

// The types of version 2. It keeps those of version 1 that mean what they did, and extends the others.

// V2 is a model file, an estimator with a track for each structure of the
// covariance still in question, and the events that it holds.
type V2 struct {
	Model  []byte  `msgpack:"model"`
	Front  Front   `msgpack:"front"`
	Tracks []Track `msgpack:"tracks"`
	// Held is as PackEvents writes it, and Context as PackContext does.
	Held    []byte `msgpack:"held"`
	Context []byte `msgpack:"context"`
}

// Front is what all the tracks share.
type Front struct {
	Seed      uint64   `msgpack:"seed"`
	Method    string   `msgpack:"method"`
	Events    int64    `msgpack:"events"`
	Rejected  Counts   `msgpack:"rejected"`
	Withdrawn []string `msgpack:"withdrawn"`
	Effort    Effort   `msgpack:"effort"`
	Guard     Guard    `msgpack:"guard"`
	Tally     Tally    `msgpack:"tally"`
	Extending bool     `msgpack:"extending"`
	Strangers int64    `msgpack:"strangers"`
	Clustered bool     `msgpack:"clustered"`
	Outgrown  bool     `msgpack:"outgrown"`
	SetAside  []string `msgpack:"set_aside"`
	Times     []int64  `msgpack:"times"`
	Every     int64    `msgpack:"every"`
	// WeightUnit is what the weights in the tracks were divided by. The sums are of the weights as they came.
	WeightUnit    float64 `msgpack:"weight_unit,omitempty"`
	WeightSum     float64 `msgpack:"weight_sum,omitempty"`
	WeightSquares float64 `msgpack:"weight_squares,omitempty"`
}

// Track has at most one of Stage and Paper. With neither, a pilot is filling.
type Track struct {
	// Covariance is empty for the model's own.
	Covariance string    `msgpack:"covariance"`
	Scenarios  Scenarios `msgpack:"scenarios"`
	Past       *Past     `msgpack:"past"`
	Stage      *Stage2   `msgpack:"stage"`
	Paper      *Paper    `msgpack:"paper"`
	Fit        *Fit      `msgpack:"fit"`
	Codes      *Codes    `msgpack:"codes"`
	Panes      *Series   `msgpack:"panes"`
	// Joint is true if Fit is of each person's choices together.
	Joint bool `msgpack:"joint,omitempty"`
}

// Past is a block, with its sums by person if it has any.
type Past struct {
	Block   `msgpack:",inline"`
	Persons *Persons `msgpack:"persons"`
	Bursts  Matrix   `msgpack:"bursts"`
	Onset   float64  `msgpack:"onset"`
}

// Stage2 is a stage, with what persons and windows add.
type Stage2 struct {
	Stage `msgpack:",inline"`
	// UntilRefactor is 0 if it follows from Count.
	UntilRefactor int          `msgpack:"until_refactor"`
	ProbedFrom    int64        `msgpack:"probed_from"`
	Ridge         []float64    `msgpack:"ridge"`
	Persons       *PersonTally `msgpack:"persons"`
	Follower      *Follower    `msgpack:"follower"`
}

// Persons is scores summed by bucket.
type Persons struct {
	Used    []int     `msgpack:"used"`
	Rows    []float64 `msgpack:"rows"`
	Bearing []float64 `msgpack:"bearing"`
}

// PersonTally is those of a stage.
type PersonTally struct {
	Done   *Persons `msgpack:"done"`
	Open   *Persons `msgpack:"open"`
	Left   int64    `msgpack:"left"`
	Bursts Matrix   `msgpack:"bursts"`
}

// Follower keeps a stage's iterate near a moving target.
type Follower struct {
	Memory   []float64  `msgpack:"memory"`
	Batch    []float64  `msgpack:"batch"`
	Previous []float64  `msgpack:"previous"`
	Variance []float64  `msgpack:"variance"`
	Pending  int        `msgpack:"pending"`
	Sums     []float64  `msgpack:"sums"`
	Weights  [6]float64 `msgpack:"weights"`
	Squares  [6]float64 `msgpack:"squares"`
	Longest  float64    `msgpack:"longest"`
	Excess   Matrix     `msgpack:"excess"`
}

// Codes is the search for values that stand for none.
type Codes struct {
	Low      []float64 `msgpack:"low"`
	High     []float64 `msgpack:"high"`
	Found    []Code    `msgpack:"found"`
	Crowding int       `msgpack:"crowding"`
}

// Code is one of them.
type Code struct {
	Variable int     `msgpack:"variable"`
	Value    float64 `msgpack:"value"`
	Events   int64   `msgpack:"events"`
	Since    int64   `msgpack:"since"`
	Outer    Matrix  `msgpack:"outer"`
}

// Series is a window's panes, with their clock and calibration.
type Series struct {
	Length   int64     `msgpack:"length"`
	Clock    Clock     `msgpack:"clock"`
	Map      Matrix    `msgpack:"map"`
	Prior    Matrix    `msgpack:"prior"`
	Safe     []float64 `msgpack:"safe"`
	Noise    float64   `msgpack:"noise"`
	Panes    []*Pane   `msgpack:"panes"`
	Open     int64     `msgpack:"open"`
	Kept     int64     `msgpack:"kept"`
	Closed   []Closed  `msgpack:"closed"`
	Late     int64     `msgpack:"late"`
	Misdated int64     `msgpack:"misdated"`
	Undated  int64     `msgpack:"undated"`
}

// Clock is a series' clock.
type Clock struct {
	Now     int64   `msgpack:"now"`
	Recent  []int64 `msgpack:"recent"`
	Seen    int64   `msgpack:"seen"`
	Support int64   `msgpack:"support"`
	Doubt   int64   `msgpack:"doubt"`
}

// Closed is a window that is yet to be reported.
type Closed struct {
	Index  int64 `msgpack:"index"`
	Now    *Pane `msgpack:"now"`
	Before *Pane `msgpack:"before"`
}

// Pane is the sums of some events.
type Pane struct {
	Index     int64     `msgpack:"index"`
	Events    int64     `msgpack:"events"`
	First     int64     `msgpack:"first"`
	Last      int64     `msgpack:"last"`
	Score     []float64 `msgpack:"score"`
	Absolute  []float64 `msgpack:"absolute"`
	Outer     Matrix    `msgpack:"outer"`
	Excess    Matrix    `msgpack:"excess"`
	Origin    []float64 `msgpack:"origin"`
	Pull      []float64 `msgpack:"pull"`
	Outcomes  []int64   `msgpack:"outcomes"`
	Persons   *Persons  `msgpack:"persons"`
	Scenarios Scenarios `msgpack:"scenarios"`
	Stride    int64     `msgpack:"stride"`
}
