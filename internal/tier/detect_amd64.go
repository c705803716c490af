//go:build !purego

package tier

import (
	"github.com/klauspost/cpuid/v2"
	"golang.org/x/sys/cpu"
)

func detect() Tier {
	x := &cpu.X86
	switch {
	case !x.HasAVX || !x.HasAVX2:
		return Generic
	case !x.HasAVX512F || !x.HasAVX512BW || !x.HasAVX512DQ || !x.HasAVX512VL:
		return AVX2
	case !x.HasAVX512VNNI:
		return AVX512
	}
	return AVX512VNNI
}

// HasAES reports whether the kernels may use AES-NI.
func HasAES() bool { return current >= AVX2 && cpu.X86.HasAES }

// HasVAES reports whether they may use AES on whole vectors. No CPU that lacks
// VNNI but has AVX-512 can, so that tier stands for those and runs AES-NI.
func HasVAES() bool { return hasVAES && current != AVX512 && HasAES() }

// Package cpu tells VAES only where there is AVX-512.
var hasVAES = cpuid.CPU.Has(cpuid.VAES)
