package recursion

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// The errors of Restore and Resume wrap these.
var (
	ErrDamaged      = checkpoint.ErrDamaged
	ErrNewer        = checkpoint.ErrNewer
	ErrModelChanged = errors.New("the saved state is of a different model")
)

// A saved state is stateMagic, the version in 2 bytes, a msgpack savedState,
// and the CRC-32C of all that in 4 bytes. The msgpack names of every type that
// it reaches are part of the format, as is the meaning of the working
// parameters: a change to either needs a new version, a migration, and a new
// golden file in testdata.
const (
	stateMagic   = "SAUSSEST"
	stateVersion = 1
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// state is all that an Estimator has learned, but for the held events. At most
// one of Stage and Paper is set; with neither, a pilot is filling.
type state struct {
	Seed     uint64                 `msgpack:"seed"`
	Method   Method                 `msgpack:"method"`
	Events   int64                  `msgpack:"events"`
	Rejected map[model.Reason]int64 `msgpack:"rejected"`
	// Withdrawn describes the first events rejected after Add had accepted them.
	Withdrawn []string  `msgpack:"withdrawn"`
	Effort    effort    `msgpack:"effort"`
	Guard     guard     `msgpack:"guard"`
	Tally     tally     `msgpack:"tally"`
	Scenarios scenarios `msgpack:"scenarios"`
	// Extending is true while a pilot that proved too short fills further.
	Extending bool `msgpack:"extending"`
	// Past covers the stages that have ended.
	Past  *summary     `msgpack:"past"`
	Stage *stage       `msgpack:"stage"`
	Paper *paperStream `msgpack:"paper"`
	// Fit is set while Past is a fit of all the events.
	Fit *fitted `msgpack:"fit"`
}

// effort is model.Effort as it is saved.
type effort struct {
	Proposals  int64 `msgpack:"proposals"`
	Accepted   int64 `msgpack:"accepted"`
	Tilted     int64 `msgpack:"tilted"`
	PartialCap int64 `msgpack:"partial_cap"`
	NoAccept   int64 `msgpack:"no_accept"`
}

func (e *effort) add(other model.Effort) { (*model.Effort)(e).Add(other) }

type savedState struct {
	Model []byte `msgpack:"model"`
	State state  `msgpack:"state"`
	// Held has each held event's Absent, Outcome and Values, little-endian.
	Held []byte `msgpack:"held"`
}

// MarshalBinary returns the whole state, with its model, a format version and a checksum.
func (e *Estimator) MarshalBinary() ([]byte, error) {
	e.collectEffort()
	saved := savedState{Model: e.model.Source(), State: e.state, Held: packEvents(e.buffer)}
	out := bytes.NewBuffer(binary.BigEndian.AppendUint16([]byte(stateMagic), stateVersion))
	out.Grow(len(saved.Held) + 1<<14)
	encoder := msgpack.NewEncoder(out)
	encoder.SetSortMapKeys(true)
	if err := encoder.Encode(&saved); err != nil {
		return nil, fmt.Errorf("saving the state: %w", err)
	}
	return binary.BigEndian.AppendUint32(out.Bytes(), crc32.Checksum(out.Bytes(), castagnoli)), nil
}

// Restore returns the estimator saved in data, with the model saved in it.
// The seed and the method are the saved ones.
func Restore(data []byte, o Options) (*Estimator, error) {
	o.Method = ""
	return Resume(nil, data, o)
}

// Resume is Restore under m, which may differ from the saved model only in
// what does not affect the recursion, such as derived quantities. A method
// given in o must be the saved one.
func Resume(m *model.Model, data []byte, o Options) (*Estimator, error) {
	saved, err := unseal(data)
	if err != nil {
		return nil, err
	}
	original, err := model.Parse(saved.Model, "the saved model")
	if err != nil {
		return nil, fmt.Errorf("%w, or needs a family that this program lacks: %w", ErrDamaged, err)
	}
	if m == nil {
		m = original
	} else if m.Fingerprint() != original.Fingerprint() {
		return nil, fmt.Errorf("%w: %s", ErrModelChanged, m.Difference(original))
	}
	if method := saved.State.streamMethod(); o.Method != "" && o.Method != method && o.Method != saved.State.Method {
		return nil, fmt.Errorf("%w: it was made by the method %q, not %q", ErrModelChanged, method, o.Method)
	}
	if saved.State.Method != Default && saved.State.Method != Paper {
		return nil, fmt.Errorf("%w: it names no known method", ErrDamaged)
	}
	o.Seed, o.Method = saved.State.Seed, saved.State.Method
	e, err := New(m, o)
	if err != nil {
		return nil, err
	}
	if !e.adopt(saved) {
		return nil, fmt.Errorf("%w: its parts do not fit its model", ErrDamaged)
	}
	if err := e.Scenarios.attach(m); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return e, nil
}

// streamMethod is the method by which further events are added.
func (s *state) streamMethod() Method {
	if s.Paper != nil {
		return Paper
	}
	return Default
}

func unseal(data []byte) (*savedState, error) {
	const head, tail = len(stateMagic) + 2, 4
	if len(data) < head+tail || string(data[:len(stateMagic)]) != stateMagic {
		return nil, fmt.Errorf("%w: it does not start as a saved state does", ErrDamaged)
	}
	body := data[:len(data)-tail]
	if crc32.Checksum(body, castagnoli) != binary.BigEndian.Uint32(data[len(body):]) {
		return nil, fmt.Errorf("%w: its checksum is wrong", ErrDamaged)
	}
	if version := binary.BigEndian.Uint16(data[len(stateMagic):]); version > stateVersion {
		return nil, fmt.Errorf("%w: its format is %d, and this program reads up to %d", ErrNewer, version, stateVersion)
	}
	// Skipping first checks every length against the bytes, before any is allocated.
	saved := new(savedState)
	err := msgpack.NewDecoder(bytes.NewReader(body[head:])).Skip()
	if err == nil {
		err = msgpack.Unmarshal(body[head:], saved)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return saved, nil
}

// adopt replaces a new estimator's state, and reports whether the saved one fits its model.
func (e *Estimator) adopt(saved *savedState) bool {
	s, fresh := &saved.State, e.state
	ok := s.Events >= 0 && len(s.Guard.Usual) == len(fresh.Guard.Usual) && len(s.Guard.Peak) == len(fresh.Guard.Peak) &&
		len(s.Tally.Counts) == len(fresh.Tally.Counts) && len(s.Tally.Missed) == len(s.Tally.Counts) &&
		(s.Past == nil || e.fitsSummary(s.Past)) &&
		(s.Fit == nil || s.Past != nil && e.fitsMatrices(s.Fit.Sampling, s.Fit.Within, s.Fit.Between) &&
			(s.Fit.Clustered == nil || e.fitsMatrices(*s.Fit.Clustered))) &&
		(s.Stage == nil || e.fitsStage(s.Stage) && s.Stage.revive(e.shape)) &&
		(s.Paper == nil || fresh.Paper != nil && s.Past == nil && s.Stage == nil && s.Paper.fits(fresh.Paper) && s.Paper.revive(e.shape))
	if !ok {
		return false
	}
	if e.state = *s; e.Rejected == nil {
		e.Rejected = fresh.Rejected
	}
	e.buffer, ok = unpackEvents(e.model, saved.Held)
	return ok
}

func (s *shape) fitsMatrices(matrices ...sym.Matrix) bool {
	want := s.dense*s.dense + s.size - s.dense
	return !slices.ContainsFunc(matrices, func(m sym.Matrix) bool { return m.Dense != s.dense || len(m.Data) != want })
}

func haveLength(n int, vectors ...[]float64) bool {
	return !slices.ContainsFunc(vectors, func(v []float64) bool { return len(v) != n })
}

func areBelow(n int, indices []int) bool {
	return !slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= n })
}

func (s *shape) fitsSummary(p *summary) bool {
	return haveLength(s.size, p.Theta, p.Safe) && s.fitsMatrices(p.Bread, p.Meat, p.Pull) &&
		len(p.Bridge) == s.points && haveLength(s.size, p.Bridge...) &&
		areBelow(s.coefficients, p.Separated) && areBelow(s.size, p.Shifted) && s.model.NewScorer().Set(p.Safe)
}

func (s *shape) fitsStage(t *stage) bool {
	c := t.Curvature
	return haveLength(s.size, t.Theta, t.At, t.PullStep) && fitsPath(t.Path, 2*s.size, s.points) &&
		s.fitsMatrices(c.Outer, c.Noise, t.Pull, t.Carried, t.Bread, t.OuterThen) &&
		len(c.Probed) == len(s.newMatrices()) && len(t.Slopes) == len(c.Probed) && s.fitsMatrices(slices.Concat(c.Probed, t.Slopes)...) &&
		areBelow(s.coefficients, t.Frozen) && len(t.Wake) == len(t.Frozen) && (!t.Probed || !s.wide()) &&
		(t.Earlier == 0 || t.Earlier < t.Count && s.fitsMatrices(t.OuterEarlier)) && t.Count > 0 && t.Pilot > 0 && t.Draws > 0 && t.Draws <= 4*s.draws()
}

func (p *paperStream) fits(fresh *paperStream) bool {
	size, r := len(fresh.Sum), p.Running
	return haveLength(size, p.Walk.Theta, p.Sum) && fitsPath(p.Path, size, fresh.Path.Points) &&
		r != nil && haveLength(len(fresh.Running.Mean), r.Origin, r.Mean, r.Centre, r.Spread)
}

func fitsPath(p *rsinfer.Path, size, points int) bool {
	return p != nil && p.Points == points && haveLength(size, p.Origin, p.Sum) && len(p.Times) < 2*points && len(p.Sums) == size*len(p.Times)
}
