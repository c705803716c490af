// Package plane holds grey images as floats, with filters that give the same
// bits on every platform.
package plane

// Plane is a grey image of at least one pixel, stored row by row.
type Plane struct {
	W, H int
	Pix  []float32
}

// New returns a plane of zeros.
func New(w, h int) *Plane { return &Plane{W: w, H: h, Pix: make([]float32, w*h)} }

// Row returns row y itself, or the nearest row if y is outside.
func (p *Plane) Row(y int) []float32 {
	y = min(max(y, 0), p.H-1)
	return p.Pix[y*p.W : (y+1)*p.W]
}

// At interpolates between pixels, whose centres are at whole coordinates.
// The border extends outwards.
func (p *Plane) At(x, y float32) float32 {
	left, right, tx := locate(x, p.W)
	up, down, ty := locate(y, p.H)
	up, down = up*p.W, down*p.W
	return Lerp(Lerp(p.Pix[up+left], p.Pix[up+right], tx), Lerp(p.Pix[down+left], p.Pix[down+right], tx), ty)
}

// Map returns f of every pixel.
func (p *Plane) Map(f func(float32) float32) *Plane {
	out := New(p.W, p.H)
	for i, v := range p.Pix {
		out.Pix[i] = f(v)
	}
	return out
}

// Plus returns p + weight*q for planes of one size.
func (p *Plane) Plus(weight float32, q *Plane) *Plane {
	out := New(p.W, p.H)
	copy(out.Pix, p.Pix)
	Accumulate(out.Pix, q.Pix, weight)
	return out
}

// Transpose swaps rows and columns.
func (p *Plane) Transpose() *Plane {
	out := New(p.H, p.W)
	for y := range p.H {
		for x, v := range p.Row(y) {
			out.Pix[x*p.H+y] = v
		}
	}
	return out
}

// Resize averages where it shrinks and interpolates where it enlarges.
func (p *Plane) Resize(w, h int) *Plane {
	out := p.resizeY(h)
	if w != p.W {
		out = out.resizeX(w)
	}
	return out
}

func (p *Plane) resizeY(h int) *Plane {
	out := New(p.W, h)
	overlaps(p.H, h, func(y, source int, weight float32) { Accumulate(out.Row(y), p.Row(source), weight) })
	return out
}

func (p *Plane) resizeX(w int) *Plane {
	out := New(w, p.H)
	overlaps(p.W, w, func(x, source int, weight float32) {
		for y := range p.H {
			out.Pix[y*w+x] += Mul(p.Pix[y*p.W+source], weight)
		}
	})
	return out
}

// overlaps tells how much each of n old samples adds to each of m new ones.
func overlaps(n, m int, add func(target, source int, weight float32)) {
	step := float32(n) / float32(m)
	span := max(step, 1)
	for i := range m {
		from := Mul(float32(i)+0.5, step) - Mul(span, 0.5)
		to := from + span
		for source := int(from+1) - 1; float32(source) < to; source++ {
			overlap := min(to, float32(source+1)) - max(from, float32(source))
			add(i, min(max(source, 0), n-1), overlap/span)
		}
	}
}

// Blur smooths with a Gaussian of the given deviations in pixels; 0 skips an axis.
func (p *Plane) Blur(sigmaX, sigmaY float32) *Plane {
	if sigmaY > 0 {
		p = p.FilterY(gaussian(sigmaY)...)
	}
	if sigmaX > 0 {
		p = p.FilterX(gaussian(sigmaX)...)
	}
	return p
}

// FilterY correlates every column with an odd number of centred taps.
func (p *Plane) FilterY(taps ...float32) *Plane {
	out := New(p.W, p.H)
	rows := make([][]float32, p.H+len(taps)-1)
	for y := range rows {
		rows[y] = p.Row(y - len(taps)/2)
	}
	for y := range p.H {
		combine(out.Row(y), rows[y:], taps)
	}
	return out
}

// FilterX correlates every row with an odd number of centred taps.
func (p *Plane) FilterX(taps ...float32) *Plane {
	out := New(p.W, p.H)
	half := len(taps) / 2
	padded := make([]float32, p.W+2*half)
	shifted := make([][]float32, len(taps))
	for k := range shifted {
		shifted[k] = padded[k:]
	}
	for y := range p.H {
		row := p.Row(y)
		copy(padded[half:], row)
		for x := range half {
			padded[x], padded[half+p.W+x] = row[0], row[p.W-1]
		}
		combine(out.Row(y), shifted, taps)
	}
	return out
}

// combine adds a row for each weight to sum, three at a time for speed.
func combine(sum []float32, rows [][]float32, weights []float32) {
	for ; len(weights) >= 3; rows, weights = rows[3:], weights[3:] {
		a, b, c := rows[0][:len(sum)], rows[1][:len(sum)], rows[2][:len(sum)]
		wa, wb, wc := weights[0], weights[1], weights[2]
		for i := range sum {
			sum[i] += Mul(a[i], wa) + Mul(b[i], wb) + Mul(c[i], wc)
		}
	}
	for k, weight := range weights {
		Accumulate(sum, rows[k], weight)
	}
}

// Accumulate adds weight times values to sum.
func Accumulate(sum, values []float32, weight float32) {
	values = values[:len(sum)]
	for i, v := range values {
		sum[i] += Mul(v, weight)
	}
}

func gaussian(sigma float32) []float32 {
	radius := int(Mul(sigma, 2.5)) + 1
	taps := make([]float32, 2*radius+1)
	var sum float32
	for i := range taps {
		taps[i] = Bell(float32(i-radius) / sigma)
		sum += taps[i]
	}
	for i := range taps {
		taps[i] /= sum
	}
	return taps
}
