package baseline

// #cgo LDFLAGS: -lfftw3f
// #include <fftw3.h>
// #include "baseline.h"
// static const char *version(void) { return fftwf_version; }
import "C"

import (
	"sync"
	"unsafe"

	"github.com/cirfmatch/cirfmatch/cirf"
)

// FFTWVersion names the library and the instruction sets it was built for.
func FFTWVersion() string { return C.GoString(C.version()) }

var planFFTW = sync.OnceFunc(func() { C.fft_plan() })

type fftw struct {
	spectra []C.float
	// The probe's spectrum a+bi as pairs (a, -a) and (b, b), scaled. Its product with
	// a conjugated spectrum then takes one shuffle, one multiplication and one FMA.
	real, imaginary []C.float
}

// FFTW correlates in float32: the product of stored spectra, one 32 x 64
// complex-to-real transform planned with FFTW_PATIENT, and the maximum over
// the shifts. All such matchers share one plan, so only one may run at a time.
func FFTW(enrolled []cirf.Pattern, probe *cirf.Pattern) Matcher {
	planFFTW()
	m := &fftw{
		spectra:   aligned[C.float](len(enrolled) * C.SPECTRUM),
		real:      aligned[C.float](C.SPECTRUM),
		imaginary: aligned[C.float](C.SPECTRUM),
	}
	for n := range enrolled {
		C.fft_forward(&m.spectra[n*C.SPECTRUM], &window[C.float](&enrolled[n], 1, -1)[0])
	}
	spectrum := make([]C.float, C.SPECTRUM)
	C.fft_forward(&spectrum[0], &frame[C.float](probe, 1, -1)[0])
	for k := 0; k < len(spectrum); k += 2 {
		a, b := spectrum[k]/framePixels, spectrum[k+1]/framePixels
		m.real[k], m.real[k+1], m.imaginary[k], m.imaginary[k+1] = a, -a, b, b
	}
	return m
}

func (m *fftw) Scan(hamming []int32) {
	count := len(m.spectra) / C.SPECTRUM
	C.fft_scan(results(hamming, count), &m.spectra[0], C.size_t(count), &m.real[0], &m.imaginary[0])
}

// results hands C the room for count distances.
func results(hamming []int32, count int) *C.int32_t { return (*C.int32_t)(&hamming[:count][0]) }

// aligned returns n zeros that start on a cache line.
func aligned[T C.float | C.uint32_t](n int) []T {
	room := make([]T, n+16)
	return room[-uintptr(unsafe.Pointer(&room[0]))%64/4:][:n]
}
