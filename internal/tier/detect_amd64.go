//go:build !purego

package tier

import "golang.org/x/sys/cpu"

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

// HasVAES reports whether they may use AES on 512-bit registers.
func HasVAES() bool { return current >= AVX512VNNI && HasAES() && cpu.X86.HasAVX512VAES }
