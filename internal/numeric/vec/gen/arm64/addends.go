package arm64

import (
	"slices"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/reg"
)

// accumulateInAddends rewrites a = a·b + c, before registers are allocated. NEON's
// multiply-add overwrites its addend, so the plain translation copies c out and
// the result back. Where a is used in only one run of straight code, the rest of
// that run can instead find it in a copy of c, or in c itself if nothing else needs that.
func accumulateInAddends(f *ir.Function) {
	shared, last := lifetimes(f)
	var nodes []ir.Node
	var fresh reg.Index // counts down from the top, as avo's own count up
	moved := map[reg.ID]op{}
	for _, node := range f.Nodes {
		i, ok := node.(*ir.Instruction)
		if !ok {
			nodes = append(nodes, node)
			continue
		}
		before := slices.Clone(i.Operands)
		rename(i, moved)
		if a, ok := localProduct(i.Opcode, before, shared); ok {
			sum := i.Operands[0]
			if c, ok := before[0].(reg.Register); !ok || shared[c.ID()] || last[c.ID()] != i {
				fresh--
				sum = reg.NewVirtual(fresh, reg.KindVector, reg.S128)
				nodes = append(nodes, &ir.Instruction{Opcode: "VMOVUPS", Operands: []op{i.Operands[0], sum}, Inputs: []op{i.Operands[0]}, Outputs: []op{sum}})
			}
			operands := []op{i.Operands[1], i.Operands[2], sum}
			i = &ir.Instruction{Opcode: "VFMADD231PS", Operands: operands, Inputs: slices.Clone(operands), Outputs: []op{sum}, Suffixes: i.Suffixes}
			moved[a] = sum
		}
		nodes = append(nodes, i)
	}
	f.Nodes = nodes
}

// localProduct returns the register that a multiply-add overwrites, if it is not shared.
func localProduct(opcode string, o []op, shared map[reg.ID]bool) (a reg.ID, ok bool) {
	if opcode != "VFMADD213PS" || len(o) != 3 {
		return 0, false
	}
	a = o[2].(reg.Register).ID()
	return a, !shared[a]
}

// lifetimes returns the registers that occur in more than one run of straight
// code, and the last instruction that names each register.
func lifetimes(f *ir.Function) (shared map[reg.ID]bool, last map[reg.ID]*ir.Instruction) {
	shared, last = map[reg.ID]bool{}, map[reg.ID]*ir.Instruction{}
	inThisRun := map[reg.ID]bool{}
	for _, node := range f.Nodes {
		switch node := node.(type) {
		case ir.Label:
			clear(inThisRun)
		case *ir.Instruction:
			for _, r := range node.Registers() {
				id := r.ID()
				shared[id] = shared[id] || last[id] != nil && !inThisRun[id]
				last[id], inThisRun[id] = node, true
			}
			if node.IsBranch {
				clear(inThisRun)
			}
		}
	}
	return shared, last
}

func rename(i *ir.Instruction, moved map[reg.ID]op) {
	for _, list := range []*[]op{&i.Operands, &i.Inputs, &i.Outputs} {
		// The lists may share memory with each other.
		*list = slices.Clone(*list)
		for k, o := range *list {
			if r, ok := o.(reg.Register); ok && moved[r.ID()] != nil {
				(*list)[k] = moved[r.ID()]
			}
		}
	}
}
