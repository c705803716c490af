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
	accumulate(out.Pix, q.Pix, weight)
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
		out = out.Transpose().resizeY(w).Transpose()
	}
	return out
}

func (p *Plane) resizeY(h int) *Plane {
	out := New(p.W, h)
	step := float32(p.H) / float32(h)
	span := max(step, 1)
	for y := range h {
		from := Mul(float32(y)+0.5, step) - Mul(span, 0.5)
		to := from + span
		for source := int(from+1) - 1; float32(source) < to; source++ {
			overlap := min(to, float32(source+1)) - max(from, float32(source))
			accumulate(out.Row(y), p.Row(source), overlap/span)
		}
	}
	return out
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
	for y := range p.H {
		for k, tap := range taps {
			accumulate(out.Row(y), p.Row(y+k-len(taps)/2), tap)
		}
	}
	return out
}

// FilterX correlates every row with an odd number of centred taps.
func (p *Plane) FilterX(taps ...float32) *Plane {
	out := New(p.W, p.H)
	padded := make([]float32, p.W+len(taps)-1)
	for y := range p.H {
		row := p.Row(y)
		for x := range padded {
			padded[x] = row[min(max(x-len(taps)/2, 0), p.W-1)]
		}
		for k, tap := range taps {
			accumulate(out.Row(y), padded[k:], tap)
		}
	}
	return out
}

func accumulate(sum, values []float32, weight float32) {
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

// Turns returns how often a row changes between rising and falling by more than
// tolerance, on average.
func (p *Plane) Turns(tolerance float32) float32 {
	turns := 0
	for y := range p.H {
		row := p.Row(y)
		last, rising, moving := row[0], false, false
		for _, v := range row {
			switch {
			case moving && (v > last) == rising:
				last = v
			case Abs(v-last) > tolerance:
				if moving {
					turns++
				}
				last, rising, moving = v, v > last, true
			}
		}
	}
	return float32(turns) / float32(p.H)
}
