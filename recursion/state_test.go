package recursion_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/estimate/saved"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// lateStream goes through a pilot, a stage, a second pilot and a second stage.
func lateStream() (*model.Model, []model.Event) {
	s := design("D1", 1, func(spec *model.Spec, truth map[string]float64) {
		withExtra("late", 0.5)(spec, truth)
		spec.Tuning.Pilot, spec.Scenarios = 1500, map[string][]string{"more": {"x2:b +1"}}
	})
	return s.Model, draw(s, 7000, func(i int, e *model.Event) {
		if i < 3000 {
			clear(e.Values[12:])
		}
	})
}

func TestSavingCloningAndReportingChangeNothing(t *testing.T) {
	m, events := lateStream()
	for _, method := range []recursion.Method{recursion.Default, recursion.Paper} {
		o := recursion.Options{Seed: 3, Method: method}
		want := text(add(t, must(recursion.New(m, o)), events).Final())
		e, random := must(recursion.New(m, o)), rand.New(rand.NewPCG(1, 2))
		for left := events; len(left) > 0; {
			n := min(len(left), random.IntN(300))
			add(t, e, left[:n])
			left = left[n:]
			switch random.IntN(5) {
			case 0:
				add(t, e.Clone(), events[:100]).Report()
			case 1:
				e.Final()
			case 2:
				e = e.Clone()
			default:
				e = must(recursion.Resume(m, must(e.MarshalBinary()), recursion.Options{}))
			}
		}
		if got := text(e.Final()); got != want {
			t.Errorf("%s: undisturbed, the report is\n%s\nand disturbed,\n%s", method, want, got)
		}
	}
}

// resealed gives data a right checksum.
func resealed(data []byte) []byte {
	body := slices.Clone(data[:max(0, len(data)-4)])
	return binary.BigEndian.AppendUint32(body, crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli)))
}

func TestAWrongStateIsRefused(t *testing.T) {
	m, events := lateStream()
	data := must(replay(t, m, events[:2000]).MarshalBinary())
	flipped, newer := slices.Clone(data), slices.Clone(data)
	flipped[len(data)/2] ^= 1
	newer[8]++ // the version's high byte
	edited := func(edit func(*model.Spec)) *model.Model {
		spec := m.Spec()
		edit(&spec)
		return must(model.New(spec))
	}
	for name, c := range map[string]struct {
		model  *model.Model
		data   []byte
		method recursion.Method
		want   error
	}{
		"empty":          {m, nil, "", recursion.ErrDamaged},
		"cut short":      {m, data[:len(data)-9], "", recursion.ErrDamaged},
		"flipped":        {m, flipped, "", recursion.ErrDamaged},
		"newer":          {m, resealed(newer), "", recursion.ErrNewer},
		"another method": {m, data, recursion.Paper, recursion.ErrModelChanged},
		"another model":  {edited(func(s *model.Spec) { s.Intercepts = new(true) }), data, "", recursion.ErrModelChanged},
		"a new question": {edited(func(s *model.Spec) { s.Derived = map[string]string{"r": "x1 / x2"} }), data, recursion.Default, nil},
	} {
		if _, err := recursion.Resume(c.model, c.data, recursion.Options{Method: c.method}); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestOneStateHasOneEncoding(t *testing.T) {
	m, events := lateStream()
	reasons := []model.Reason{model.Malformed, model.MissingField, model.BadValue, model.BadOutcome, model.TooLarge}
	var first []byte
	for seed := range uint64(20) {
		e := replay(t, m, events[:10])
		for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(reasons)) {
			e.Reject(reasons[i])
		}
		if data := must(e.MarshalBinary()); first == nil {
			first = data
		} else if !bytes.Equal(data, first) {
			t.Fatal("equal states gave different bytes")
		}
	}
}

func TestRestoreReadsWhatACommandSaved(t *testing.T) {
	m, events := lateStream()
	e := replay(t, m, events[:200])
	path := filepath.Join(t.TempDir(), "saved")
	must(0, statefile.Save(path, e, checkpoint.Checkpoint{Topic: "choices", Offsets: map[int32]int64{0: 200}}))
	data := must(os.ReadFile(path))
	if got := must(must(recursion.Restore(data, recursion.Options{})).MarshalBinary()); !bytes.Equal(got, must(e.MarshalBinary())) {
		t.Error("the restored state differs")
	}
	data[len(data)/2] ^= 1
	if _, err := recursion.Restore(data, recursion.Options{}); !errors.Is(err, recursion.ErrDamaged) {
		t.Errorf("a flipped bit gave %v", err)
	}
}

// The first release accepted such events, and so may have saved them.
func TestHeldEventsWithStrayAbsentBitsOpen(t *testing.T) {
	m, events := lateStream()
	want := must(replay(t, m, events[:10]).MarshalBinary())
	state := must(saved.Decode(want))
	state.Held[7] = 0x80
	if got := must(must(recursion.Restore(must(saved.Encode(state)), recursion.Options{})).MarshalBinary()); !bytes.Equal(got, want) {
		t.Error("the restored state differs")
	}
}

func FuzzRestore(f *testing.F) {
	for _, name := range []string{"pilot", "second-stage", "paper", "fit-tobit"} {
		f.Add(must(os.ReadFile(filepath.Join("testdata", "v1-"+name+".state"))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		e, err := recursion.Restore(resealed(data), recursion.Options{Workers: 1})
		if err != nil {
			if !errors.Is(err, recursion.ErrDamaged) && !errors.Is(err, recursion.ErrNewer) {
				t.Fatal(err)
			}
			return
		}
		event := e.Model().NewEvent()
		_ = e.Add(&event) // either outcome is fine
		if _, err := json.Marshal(e.Report()); err != nil {
			t.Fatal(err)
		}
	})
}
