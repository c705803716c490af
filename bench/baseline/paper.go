package baseline

import (
	"math/bits"
	"math/rand/v2"

	"github.com/cirfmatch/cirfmatch/cirf"
)

// The paper's field, and its roots of orders 32 and 64.
const prime, alpha, beta = 8641, 40, 948

type residues = []uint32

type paper struct {
	templates   [][2]residues // the window and its complement
	query       [2]residues   // the probe's complement and the probe
	down, along residues      // powers of 1/alpha and 1/beta
	products    [2][framePixels]uint32
}

// Paper is the exact score as Murakami et al. give it: a pattern and its complement
// each under a filter, two products, and two whole inverse transforms in scalar Go.
func Paper(enrolled []cirf.Pattern, probe *cirf.Pattern) Matcher {
	m := &paper{down: powers(inverse(alpha), cirf.Height), along: powers(inverse(beta), cirf.Width)}

	// Transforming the window with the inverse roots flips it, which turns the
	// convolution into a correlation.
	for n := range enrolled {
		template := [2]residues{window[uint32](&enrolled[n], 0, 1), window[uint32](&enrolled[n], 1, 0)}
		transform2D(template[0], m.down, m.along)
		transform2D(template[1], m.down, m.along)
		m.templates = append(m.templates, template)
	}
	m.query = [2]residues{frame[uint32](probe, 1, 0), frame[uint32](probe, 0, 1)}
	scale := inverse(framePixels)
	for half, query := range m.query {
		transform2D(query, powers(alpha, cirf.Height), powers(beta, cirf.Width))
		for k := range query {
			filter := 1 + rand.Uint32N(prime-1)
			query[k] = query[k] * inverse(filter) % prime * scale % prime
			for _, template := range m.templates {
				template[half][k] = template[half][k] * filter % prime
			}
		}
	}
	return m
}

func (m *paper) Scan(hamming []int32) {
	for n, template := range m.templates {
		for half := range m.products {
			product, x, y := &m.products[half], template[half][:framePixels], m.query[half][:framePixels]
			for k := range product {
				product[k] = x[k] * y[k] % prime
			}
			transform2D(product[:], m.down, m.along)
		}
		least := uint32(windowPixels)
		for i := range shiftRows {
			for k := i * cirf.Width; k < i*cirf.Width+shiftCols; k++ {
				least = min(least, m.products[0][k]+m.products[1][k])
			}
		}
		hamming[n] = int32(least)
	}
}

// powers returns the first order/2 powers of a root: the twiddle factors.
func powers(root uint32, order int) residues {
	table := residues{1}
	for len(table) < order/2 {
		table = append(table, table[len(table)-1]*root%prime)
	}
	return table
}

// inverse is x to the power p-2.
func inverse(x uint32) uint32 {
	y := uint32(1)
	for e := prime - 2; e > 0; e, x = e/2, x*x%prime {
		if e&1 == 1 {
			y = y * x % prime
		}
	}
	return y
}

func transform2D(pixels, down, along residues) {
	var row [cirf.Width]uint32
	for i := range cirf.Height {
		transform(pixels[i*cirf.Width:], 1, along, row[:])
	}
	for j := range cirf.Width {
		transform(pixels[j:], cirf.Width, down, row[:cirf.Height])
	}
}

// transform is a radix-2 NTT of the len(x) values that lie stride apart. x is scratch.
func transform(values residues, stride int, twiddles, x residues) {
	spare := bits.LeadingZeros8(uint8(len(x) - 1))
	for i := range x {
		x[bits.Reverse8(uint8(i))>>spare] = values[i*stride]
	}
	for half, step := 1, len(x)/2; half < len(x); half, step = 2*half, step/2 {
		for k := range half {
			twiddle := twiddles[k*step]
			for i := k; i+half < len(x); i += 2 * half {
				// Sums grow by p a stage, to 7p, so only products need reducing.
				t := x[i+half] * twiddle % prime
				x[i], x[i+half] = x[i]+t, x[i]+prime-t
			}
		}
	}
	for i := range x {
		values[i*stride] = x[i] % prime
	}
}
