//go:build !noasm

package vec

// Go requires NEON of every arm64 processor, and the kernel uses nothing beyond ARMv8.0.
func supported() []kernel { return []kernel{pureGo, neon} }
