package recursion

import (
	"errors"
	"fmt"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/estimate/saved"
	"github.com/sauss-stream/sauss-stream/model"
)

// The errors of Restore and Resume wrap these.
var (
	ErrDamaged      = checkpoint.ErrDamaged
	ErrNewer        = checkpoint.ErrNewer
	ErrModelChanged = errors.New("the saved state is of a different model")
)

// MarshalBinary returns the whole state, with its model, a format version and a
// checksum. Equal states give equal bytes. It includes any held events.
func (e *Estimator) MarshalBinary() ([]byte, error) {
	e.collectEffort()
	return saved.Encode(e.save())
}

// Restore returns the estimator saved in data, with the model saved in it. data
// is from MarshalBinary, or is a file or a checkpoint that a command has saved.
// The seed and the method are the saved ones.
func Restore(data []byte, o Options) (*Estimator, error) {
	o.Method = ""
	return Resume(nil, data, o)
}

// Resume is Restore under m, which may differ from the saved model only in
// what does not affect the recursion, such as derived quantities. A method
// given in o must be the saved one.
func Resume(m *model.Model, data []byte, o Options) (*Estimator, error) {
	if c, err := checkpoint.Decode(data); err == nil {
		data = c.State
	} else if !errors.Is(err, checkpoint.ErrForeign) {
		return nil, err
	}
	s, err := saved.Decode(data)
	if err != nil {
		return nil, err
	}
	original, err := model.Parse(s.Model, "the saved model")
	if err != nil {
		return nil, fmt.Errorf("%w, or needs a family that this program lacks: %w", ErrDamaged, err)
	}
	if m == nil {
		m = original
	} else if m.Fingerprint() != original.Fingerprint() {
		return nil, fmt.Errorf("%w: %s", ErrModelChanged, m.Difference(original))
	}
	asked := o.Method
	if o.Seed, o.Method = s.Front.Seed, Method(s.Front.Method); o.Method != Default && o.Method != Paper {
		return nil, fmt.Errorf("%w: it names no known method", ErrDamaged)
	}
	e, err := New(m, o)
	if err != nil {
		return nil, err
	}
	if err := e.load(s); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	// A fit by the paper's method goes on by the default one, so either may be asked for.
	if asked != "" && asked != e.method && asked != e.streamMethod() {
		return nil, fmt.Errorf("%w: it was made by the method %q, not %q", ErrModelChanged, e.streamMethod(), asked)
	}
	return e, nil
}
