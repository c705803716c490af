//go:build !purego

package tier

import (
	"os"
	"testing"

	"github.com/klauspost/cpuid/v2"
)

// A tier that silently goes missing would leave its kernels untested.
func TestDetectionAgreesWithAnotherLibrary(t *testing.T) {
	if os.Getenv("GODEBUG") != "" {
		t.Skip("GODEBUG can hide extensions")
	}
	want := Generic
	for _, needs := range [][]cpuid.FeatureID{{cpuid.AVX2}, {cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512DQ, cpuid.AVX512VL}, {cpuid.AVX512VNNI}} {
		if !cpuid.CPU.Supports(needs...) {
			break
		}
		want++
	}
	if got := detect(); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
