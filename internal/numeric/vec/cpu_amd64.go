//go:build !noasm

package vec

import "golang.org/x/sys/cpu"

func supported() []kernel {
	x := &cpu.X86
	switch {
	case !x.HasAVX2 || !x.HasFMA || !x.HasBMI2 || !x.HasPOPCNT:
		return []kernel{pureGo}
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL:
		return []kernel{pureGo, avx2, avx512}
	}
	return []kernel{pureGo, avx2}
}
