// Package fields maps the named values of a message or a table's row to a
// model's event, whatever the format that carried them.
package fields

import (
	"iter"
	"math/bits"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
	"github.com/sauss-stream/sauss-stream/model"
)

// NotOffered, in place of a number, says that its alternative was unavailable.
const NotOffered = "not offered"

// Kind is the type of an input's values.
type Kind uint8

// The kinds of value.
const (
	Number   Kind = iota
	Label         // one of a list
	Truth         // a flag
	Text          // any text
	Identity      // a person's id, as its hash
	Moment        // a time, in milliseconds since 1970
)

// Input is a variable or a field of formulas, the outcome, the availability flags, the person, the time or the cluster.
type Input struct {
	Name   string
	Kind   Kind
	PerRow bool
	// Labels is set for the kind Label.
	Labels *Labels
	// Mapped gives, by row, the field that the model file names, or "".
	Mapped []string
	// Need has a bit for each row whose value must be sent if the row is present.
	Need uint64

	variable  model.Variable
	reads     uint64 // the rows whose values are looked at
	direct    uint64 // the rows that take any number as it is
	allDirect bool
	defaults  []float64      // the period's own value, by row
	flat      []string       // the name to write, by row
	codes     *Labels        // the values that mean none, or nil
	field     *formula.Field // nil unless the model has formulas, and this is one of their fields

	values     []float64
	texts      []string // of a carried field, by row. Those of unlabelled offers follow the row in hand's
	seen, null uint64
	odd        uint64 // the rows whose value was sent, and could not be read
}

// Builder is a model's plan of fields, and one event on its way through it.
// It is not safe for concurrent use.
type Builder struct {
	// Top holds the fields of a message or a wide table.
	Top *Names
	// Inputs lists the variables, and then those of the following that are not nil.
	Inputs                                       []*Input
	Outcome, Person, Time, Availability, Cluster *Input
	// Label is the field by which a choice can name an unlabelled offer, or nil.
	Label *Input
	// InRowLabel holds the [Builder.LabelField] of an object in a message's list, or is nil.
	InRowLabel *Names
	// Unlabelled is true if the alternatives are `any`.
	Unlabelled bool
	// Rows holds the alternatives or periods as the choice field, or a long
	// table's column, spells them.
	Rows *Labels
	// Spec is the model's.
	Spec model.Spec

	model     *model.Model
	rows      []string
	offers    *Labels // the alternatives as the list of those on offer spells them
	all       uint64  // a bit for each row
	outside   uint64
	choice    bool
	plain     bool // every variable is a number that must be sent, and there is one outcome
	variables []*Input
	values    []float64 // laid out as Event.Values
	carried   []*Input
	inRow     []*Names // by row, and last for a dropped one

	// These are nil unless the model has formulas.
	plan          *formula.Plan
	evaluator     *formula.Evaluator
	outcomeField  *formula.Field
	outcomeValues []float64 // by label
	texts         formula.Reader

	event
	listing
}

// NewBuilder plans the fields of m's events, with or without their outcome, and
// with a cluster field unless that is "".
func NewBuilder(m *model.Model, outcome bool, cluster string, carried ...Carry) *Builder {
	b := &Builder{Top: newNames(), Spec: m.Spec(), model: m, rows: m.Rows(), values: m.NewEvent().Values}
	s := &b.Spec
	traits := family.Of(m)
	b.choice, b.plan, b.Unlabelled = traits.Design.Differenced, traits.Formulas, traits.Design.Unlabelled()
	if b.Unlabelled {
		b.rows = []string{"offer"}
	}
	b.all = 1<<max(1, len(b.rows)) - 1
	if r := slices.Index(b.rows, s.Outside); r >= 0 && !b.Unlabelled {
		b.outside = 1 << r
	}
	codes := slices.Clone(b.rows)
	for r, row := range b.rows {
		if code, ok := s.ChoiceValues[row]; ok {
			codes[r] = code
		}
	}
	b.Rows, b.offers = newLabels(codes, b.rows), newLabels(b.rows, codes)
	b.resetRows()
	b.addVariables()
	b.variables = b.Inputs
	if outcome {
		b.addOutcome()
		b.addContext()
	}
	b.addCodes()
	if cluster != "" {
		b.Cluster = b.add(cluster, Text, false, nil)
	}
	if b.choice {
		b.addAvailability()
	}
	for _, c := range carried {
		b.addCarried(c)
	}
	b.plain = outcome && b.plan == nil && carried == nil && !s.MissingMeansUnavailable && !b.Outcome.PerRow && !slices.ContainsFunc(b.variables, func(in *Input) bool { return in.Kind != Number })
	b.nameFields()
	if b.RowsField() != "" {
		b.nameRowFields()
	}
	return b
}

func (b *Builder) addVariables() {
	if b.plan == nil {
		for _, v := range b.model.Variables() {
			b.addVariable(v)
		}
		return
	}
	b.evaluator = b.plan.NewEvaluator()
	for i := range b.plan.Fields {
		if f := &b.plan.Fields[i]; f.Outcome {
			b.outcomeField = f
		} else {
			b.addField(f)
		}
	}
}

func (b *Builder) add(name string, kind Kind, perRow bool, mapped map[string]string) *Input {
	in := &Input{Name: name, Kind: kind, PerRow: perRow, Need: 1}
	if perRow {
		in.Need = b.all
	}
	in.reads = in.Need
	in.values = make([]float64, bits.Len64(in.Need))
	in.Mapped = make([]string, len(in.values))
	if mapped != nil {
		in.Need = 0
		for r, row := range b.rows {
			if in.Mapped[r] = mapped[row]; in.Mapped[r] != "" {
				in.Need |= 1 << r
			}
		}
	}
	b.Inputs = append(b.Inputs, in)
	return in
}

func (b *Builder) addVariable(v model.Variable) {
	in := b.add(v.Name, Number, v.PerRow, b.Spec.Columns[v.Name])
	in.variable, in.reads = v, in.Need
	if v.PerRow {
		in.Need &^= b.outside
	}
	if v.Categories != nil {
		in.Kind, in.Labels, in.reads = Label, newLabels(v.Categories, nil), in.Need
	} else {
		in.values, in.direct = b.values[v.Index(0, 0):][:len(in.values)], in.Need
		in.allDirect = in.Need == b.all
	}
	if v.Name != b.Spec.Period {
		return
	}
	defaults := make([]float64, len(b.rows))
	for r, period := range b.rows {
		var ok bool
		if defaults[r], ok = in.read([]byte(period)); !ok {
			return
		}
	}
	in.defaults = defaults
}

func (b *Builder) addOutcome() {
	s := &b.Spec
	switch {
	case b.Unlabelled:
		b.addLabels()
	case s.Rank != "":
		b.Outcome = b.add(s.Rank, Number, true, nil)
		b.Outcome.direct = b.all
	case b.choice:
		b.Outcome = b.add(s.Choice, Label, false, nil)
		b.Outcome.Labels = b.Rows
	case len(s.Levels) > 0:
		b.Outcome = b.add(s.Outcome, Label, len(b.rows) > 0, nil)
		b.Outcome.Labels = newLabels(s.Levels, nil)
	case !family.Of(b.model).Measured:
		b.Outcome = b.add(s.Outcome, Truth, len(b.rows) > 0, nil)
	default:
		b.Outcome = b.add(s.Outcome, Number, false, nil)
		b.Outcome.direct = 1
	}
	for i := 0; b.outcomeField != nil && b.Outcome.Kind == Label && i < b.Outcome.Labels.Len(); i++ {
		b.outcomeValues = append(b.outcomeValues, b.texts.Value([]byte(b.Outcome.Labels.Name(i))))
	}
}

// addContext adds who chose and when. An event may lack either, but a table needs the columns.
func (b *Builder) addContext() {
	if name := b.Spec.Person; name != "" {
		b.Person = b.add(name, Identity, false, nil)
	}
	if name := b.Spec.Timestamp; name != "" {
		b.Time = b.add(name, Moment, false, nil)
	}
}

// addCodes gives the inputs their codes for no value. Those listed for every
// variable do not hide an id, a time or a label that the model file declares.
func (b *Builder) addCodes() {
	for _, in := range b.Inputs {
		codes := slices.Clone(b.Spec.Missing[in.Name])
		for _, code := range b.Spec.Missing[modelfile.Every] {
			_, declared := in.read([]byte(code))
			if f := in.field; f != nil {
				declared = !slices.Contains(b.variables, in) || f.Declared && slices.Contains(f.Compared, b.texts.Value([]byte(code)))
			}
			if in.Kind == Number && in.field == nil || in.Kind < Text && !declared {
				codes = append(codes, code)
			}
		}
		if codes != nil {
			in.codes, in.direct, in.allDirect = newLabels(codes, nil), 0, false
		}
	}
}

func (b *Builder) addAvailability() {
	name := "available"
	for slices.ContainsFunc(b.Inputs, func(in *Input) bool { return in != b.Cluster && strings.EqualFold(in.Name, name) }) {
		name = "_" + name
	}
	b.Availability = b.add(name, Truth, true, b.Spec.Availability)
	if b.Spec.Availability == nil {
		b.Availability.Need = 0
	}
}

// nameFields fills Top: first with the names that the model file gives, and
// then with those made from a variable and a row, where they are free.
func (b *Builder) nameFields() {
	var given []string
	give := func(name string) *Field {
		given = append(given, name)
		return b.Top.field(name)
	}
	for _, in := range b.Inputs {
		f := give(in.Name)
		if in.PerRow && !b.Unlabelled && (f.Rows == nil || in.texts == nil) {
			f.Rows, f.Members = in, b.byRow(in)
		}
		for r := range Bits(in.reads) {
			c := Cell{in, r}
			if in.Mapped[r] != "" {
				mapped := give(in.Mapped[r])
				mapped.Cells = append(mapped.Cells, c)
			} else if !in.PerRow || b.takesOneValue(in) {
				f.Cells = append(f.Cells, c)
			}
		}
	}
	if in := b.Availability; in != nil && !b.Unlabelled {
		f := b.Top.field(in.Name)
		f.Offers = true
		b.Top.alias("Available", f)
		b.Top.alias("AVAILABLE", f)
	}
	for _, in := range b.Inputs {
		in.flat = make([]string, len(in.values))
		for r := range Bits(in.reads) {
			b.nameCell(Cell{in, r})
		}
	}
	for _, name := range given {
		b.Top.nest(name, b.Top.field(name))
	}
}

// takesOneValue reports whether a single value can stand for all an input's rows,
// as in a panel it does for every period.
func (b *Builder) takesOneValue(in *Input) bool {
	return b.Unlabelled || in.texts != nil || in.field != nil && !in.field.Variable || !b.choice && in != b.Outcome
}

func (b *Builder) nameCell(c Cell) {
	in, mapped := c.In, c.In.Mapped[c.Row]
	switch {
	case !in.PerRow || b.Unlabelled:
		in.flat[0] = in.Name
		return
	case mapped != "" && len(b.Top.field(mapped).Cells) == 1:
		in.flat[c.Row] = mapped
		return
	}
	// A field that several cells share cannot hold their different values, so
	// they keep their usual names too.
	dotted, scored := in.Name+"."+b.rows[c.Row], in.Name+"_"+b.rows[c.Row]
	in.flat[c.Row] = dotted
	f := b.Top.field(dotted)
	if !slices.Contains(f.Cells, c) {
		f.Cells = append(f.Cells, c)
	}
	if !b.splitsTwoWays(scored, in) {
		b.Top.alias(scored, f)
	}
}

// splitsTwoWays reports whether name is also another variable's, in some row.
func (b *Builder) splitsTwoWays(name string, own *Input) bool {
	return slices.ContainsFunc(b.Inputs, func(in *Input) bool {
		n := len(in.Name)
		return in != own && in.PerRow && len(name) > n && name[n] == '_' && name[:n] == in.Name && slices.Contains(b.rows, name[n+1:])
	})
}

// byRow names the members of an object with a value for each row.
func (b *Builder) byRow(in *Input) *Names {
	names := newNames()
	if in == b.Outcome || in == b.Availability {
		names.Closed = in
	}
	for r := range Bits(in.reads) {
		names.field(b.rows[r]).Cells = []Cell{{in, r}}
	}
	for r := range Bits(in.reads) {
		if code := b.Rows.Name(r); !slices.Contains(b.rows, code) {
			names.field(code).Cells = []Cell{{in, r}}
		}
	}
	return names
}

// Name is the field that holds the cell in a flat message or a wide table.
func (c Cell) Name() string { return c.In.flat[c.Row] }

// Bits yields the positions of the bits set in mask.
func Bits(mask uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for m := mask; m != 0 && yield(bits.TrailingZeros64(m)); m &= m - 1 {
		}
	}
}
