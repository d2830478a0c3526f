package arm64

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pool joins a file's tables into one. arm64 takes two instructions to find a
// symbol, but none to find an offset from a register.
type pool struct {
	tables []*ir.Global
	starts map[operand.Symbol]int
	size   int
}

func newPool(file *ir.File) *pool {
	p := &pool{starts: map[operand.Symbol]int{}}
	for _, section := range file.Sections {
		if table, ok := section.(*ir.Global); ok {
			p.tables, p.starts[table.Symbol] = append(p.tables, table), p.size
			p.size += (table.Size + 15) &^ 15 // a vector's load encodes multiples of its size
		}
	}
	return p
}

// place returns an operand's offset in the pool, if it is there.
func (p *pool) place(o op) (offset int, ok bool) {
	m, _ := o.(operand.Mem)
	start, ok := p.starts[m.Symbol]
	return start + m.Disp, ok
}

func (p *pool) write(b *bytes.Buffer) {
	for _, table := range p.tables {
		fmt.Fprintf(b, "\n// %s\n", table.Symbol.Name)
		for _, d := range table.Data {
			fmt.Fprintf(b, "DATA pool<>+%d(SB)/%d, %s\n", p.starts[table.Symbol]+d.Offset, d.Value.Bytes(), d.Value.Asm())
		}
	}
	fmt.Fprintf(b, "\nGLOBL pool<>(SB), RODATA|NOPTR, $%d\n", p.size)
}

// loadConstants begins a function. NEON has no arithmetic on memory, so the
// registers that the function leaves free take its most frequent constant operands.
func (t *translator) loadConstants(f *ir.Function) {
	var places []int
	uses, free, needsPool := map[int]int{}, vector(0), false
	for _, i := range f.Instructions() {
		for _, o := range i.Operands {
			if r, ok := o.(reg.Physical); ok && r.Kind() == reg.KindVector {
				free = max(free, vector(r.PhysicalIndex())+1)
			}
			place, constant := t.pool.place(o)
			needsPool = needsPool || constant
			if _, arithmetic := binary[i.Opcode]; constant && arithmetic {
				if uses[place]++; uses[place] == 1 {
					places = append(places, place)
				}
			}
		}
	}
	if needsPool {
		t.emit("MOVD $pool<>(SB), %s", poolBase)
	}
	slices.SortStableFunc(places, func(a, b int) int { return uses[b] - uses[a] })
	t.resident = map[int]vector{}
	for _, place := range places {
		if free >= temporary {
			break
		}
		t.emit("FMOVQ %d(%s), F%d", place, poolBase, free)
		t.resident[place] = free
		free++
	}
}
