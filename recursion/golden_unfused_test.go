//go:build amd64 && !amd64.v3

package recursion_test

func init() { fused = false }
