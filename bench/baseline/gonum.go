package baseline

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/cirfmatch/cirfmatch/cirf"
)

// halfSpectrum is the transform of a real frame, by columns.
type halfSpectrum [cirf.Width/2 + 1][cirf.Height]complex128

type gonum struct {
	rows    *fourier.FFT
	columns *fourier.CmplxFFT
	spectra []halfSpectrum // conjugated
	probe   halfSpectrum

	product halfSpectrum
	row     [cirf.Width/2 + 1]complex128
	pixels  [cirf.Width]float64
}

// Gonum is FFTW's method on gonum's FFT, in float64. Gonum has no 2D transform, so
// this one is made of 1D passes, and skips the rows that hold no shift.
func Gonum(enrolled []cirf.Pattern, probe *cirf.Pattern) Matcher {
	m := &gonum{rows: fourier.NewFFT(cirf.Width), columns: fourier.NewCmplxFFT(cirf.Height)}
	for n := range enrolled {
		spectrum := m.forward(window[float64](&enrolled[n], 1, -1))
		for j := range spectrum {
			for i, x := range spectrum[j] {
				spectrum[j][i] = cmplx.Conj(x)
			}
		}
		m.spectra = append(m.spectra, spectrum)
	}
	m.probe = m.forward(frame[float64](probe, 1, -1))
	return m
}

func (m *gonum) forward(pixels []float64) (spectrum halfSpectrum) {
	for i := range cirf.Height {
		for j, x := range m.rows.Coefficients(m.row[:], pixels[i*cirf.Width:][:cirf.Width]) {
			spectrum[j][i] = x
		}
	}
	for j := range spectrum {
		m.columns.Coefficients(spectrum[j][:], spectrum[j][:])
	}
	return spectrum
}

func (m *gonum) Scan(hamming []int32) {
	for n := range m.spectra {
		for j := range m.product {
			column, x, y := &m.product[j], &m.spectra[n][j], &m.probe[j]
			for i := range column {
				column[i] = x[i] * y[i]
			}
			m.columns.Sequence(column[:], column[:])
		}
		best := math.Inf(-1)
		for i := range shiftRows {
			for j := range m.row {
				m.row[j] = m.product[j][i]
			}
			for _, c := range m.rows.Sequence(m.pixels[:], m.row[:])[:shiftCols] {
				if c > best {
					best = c
				}
			}
		}
		hamming[n] = int32(math.Round((windowPixels - best/framePixels) / 2))
	}
}
