package baseline

// #include "baseline.h"
import "C"

import "github.com/cirfmatch/cirfmatch/cirf"

// centre is the shift that moves nothing.
const centre = C.SHIFTS / 2

// pack returns the 800 pixels that the window shows at one of the shifts, in words of so many bits.
func pack[T C.uint32_t | C.uint64_t](p *cirf.Pattern, shift, bits int) []T {
	words := make([]T, (windowPixels+bits-1)/bits)
	for i := range windowPixels {
		if p.At(i/windowCols+shift/shiftCols, i%windowCols+shift%shiftCols) {
			words[i/bits] |= 1 << (i % bits)
		}
	}
	return words
}

type popcnt struct{ windows, shifted []C.uint64_t }

// Popcnt counts differing bits with the scalar instruction, over a probe shifted
// 325 ways beforehand.
func Popcnt(enrolled []cirf.Pattern, probe *cirf.Pattern) Matcher {
	m := new(popcnt)
	for n := range enrolled {
		m.windows = append(m.windows, pack[C.uint64_t](&enrolled[n], centre, 64)...)
	}
	for shift := range int(C.SHIFTS) {
		m.shifted = append(m.shifted, pack[C.uint64_t](probe, shift, 64)...)
	}
	return m
}

func (m *popcnt) Scan(hamming []int32) {
	count := len(m.windows) / C.QWORDS
	C.popcnt_scan(results(hamming, count), &m.windows[0], C.size_t(count), &m.shifted[0])
}

type vpopcnt struct{ windows, shifted []C.uint32_t }

// VPopcnt is Popcnt with AVX-512 VPOPCNTD, 16 shifts at a time. It returns nil on
// a CPU without that.
func VPopcnt(enrolled []cirf.Pattern, probe *cirf.Pattern) Matcher {
	if C.has_vpopcnt() == 0 {
		return nil
	}
	const lanes = C.GROUPS * C.LANES
	m := &vpopcnt{shifted: aligned[C.uint32_t](C.DWORDS * lanes)}
	for n := range enrolled {
		m.windows = append(m.windows, pack[C.uint32_t](&enrolled[n], centre, 32)...)
	}
	for lane := range int(lanes) {
		for w, word := range pack[C.uint32_t](probe, lane%C.SHIFTS, 32) { // spare lanes repeat a shift
			m.shifted[w*lanes+lane] = word
		}
	}
	return m
}

func (m *vpopcnt) Scan(hamming []int32) {
	count := len(m.windows) / C.DWORDS
	C.vpopcnt_scan(results(hamming, count), &m.windows[0], C.size_t(count), &m.shifted[0])
}
