package plane

import (
	"image"
	"image/color"
)

// Levels describes the grey levels of an image, counted in its own steps: the
// same however many bits store it.
type Levels struct {
	Brightest int
	// White reports that Brightest is at the top of the range of 8, 10, 12,
	// 14 or 16 bits.
	White bool
}

// FromImage returns the brightness of a non-empty image in its own steps,
// reduced so that no side exceeds maxSide. A lossless copy in another pixel
// format gives the same plane.
func FromImage(img image.Image, maxSide int) (*Plane, Levels) {
	w, h := img.Bounds().Dx(), img.Bounds().Dy()
	read, row := rowReader(img), make([]uint16, w)
	table := new([1 << 16]uint16)
	for y := range h {
		read(row, y)
		for _, v := range row {
			table[v] = 1
		}
	}
	levels := canonicalise(table)

	// Whole blocks are summed first, which is exact and costs little memory.
	long := max(w, h)
	block := min(max(long/maxSide, 1), w, h)
	p := New(w/block, h/block)
	sums := make([]uint64, w)
	for y := range p.H {
		clear(sums)
		for k := range block {
			read(row, y*block+k)
			for x, v := range row {
				sums[x] += uint64(table[v])
			}
		}
		for x := range p.W {
			var sum uint64
			for _, v := range sums[x*block : (x+1)*block] {
				sum += v
			}
			p.Pix[y*p.W+x] = float32(sum) / float32(block*block)
		}
	}
	if long = max(p.W, p.H); long > maxSide {
		p = p.Resize(max(p.W*maxSide/long, 1), max(p.H*maxSide/long, 1))
	}
	return p, levels
}

// canonicalise replaces each non-zero entry of table, the mark of a 16-bit
// value in use, by the level that the value had before it was widened.
func canonicalise(table *[1 << 16]uint16) Levels {
	var used []int
	for v, mark := range table {
		if mark != 0 {
			used = append(used, v)
		}
	}
	levels := append([]int(nil), used...)
	for narrow(levels) {
	}
	top := levels[len(levels)-1]
	white := false
	for bits := 8; bits <= 16; bits += 2 {
		white = white || top < 1<<bits && top >= 1<<bits-1<<(bits-5)
	}
	for i, v := range used {
		table[v] = uint16(levels[i])
	}
	return Levels{Brightest: top, White: white}
}

// narrow undoes one widening of ascending levels, by a shift or by scaling to
// the full range, and reports whether it found one.
func narrow(levels []int) bool {
	top := levels[len(levels)-1]
	for from := 8; from < 16 && top > 255; from += 2 {
		for to := 16; to > from && top < 1<<to; to -= 2 {
			if rescale(levels, 1<<to-1, 1<<from-1) || rescale(levels, 1<<to, 1<<from) {
				return true
			}
		}
	}
	return false
}

// rescale multiplies the levels by small/large if each is less than 1 from a
// multiple of large/small.
func rescale(levels []int, large, small int64) bool {
	nearest := func(v int) int64 { return (int64(v)*small + large/2) / large }
	for _, v := range levels {
		if off := nearest(v)*large - int64(v)*small; off <= -small || off >= small {
			return false
		}
	}
	for i, v := range levels {
		levels[i] = int(nearest(v))
	}
	return true
}

// rowReader returns a function that fills row with the 16-bit brightness of the
// y-th row of img. What is transparent counts as black.
func rowReader(img image.Image) func(row []uint16, y int) {
	origin := img.Bounds().Min
	widen := func(row []uint16, pix []uint8) {
		for x := range row {
			row[x] = uint16(pix[x]) * 0x101
		}
	}
	switch m := img.(type) {
	case *image.Gray:
		return func(row []uint16, y int) { widen(row, m.Pix[m.PixOffset(origin.X, origin.Y+y):]) }
	case *image.Paletted:
		var greys [256]uint16
		for i, c := range m.Palette[:min(len(m.Palette), len(greys))] {
			greys[i] = luma(c.RGBA())
		}
		return func(row []uint16, y int) {
			pix := m.Pix[m.PixOffset(origin.X, origin.Y+y):]
			for x := range row {
				row[x] = greys[pix[x]]
			}
		}
	case image.RGBA64Image:
		return func(row []uint16, y int) {
			for x := range row {
				row[x] = luma(m.RGBA64At(origin.X+x, origin.Y+y).RGBA())
			}
		}
	}
	return func(row []uint16, y int) {
		for x := range row {
			row[x] = color.Gray16Model.Convert(img.At(origin.X+x, origin.Y+y)).(color.Gray16).Y
		}
	}
}

// luma has the weights of color.Gray16Model, which sum to 1<<16: grey stays exact.
func luma(r, g, b, _ uint32) uint16 { return uint16((19595*r + 38470*g + 7471*b + 1<<15) >> 16) }
