package imagefile

import (
	"fmt"
	"image"
	"image/color"
	"io"
	"strings"
	"unicode"
)

// Bitmap is the black and white image of a PBM file.
type Bitmap struct {
	// Comments holds the text of the header's first comments, without the #
	// and the space around it.
	Comments []string

	width, height int
	rows          []byte // as in P4: high bit first, 1 is black, rows padded to bytes
}

func newBitmap(width, height int) *Bitmap {
	return &Bitmap{width: width, height: height, rows: make([]byte, (width+7)/8*height)}
}

func (b *Bitmap) locate(x, y int) (index int, bit byte) {
	return (b.width+7)/8*y + x/8, 0x80 >> (x % 8)
}

func (b *Bitmap) blacken(x, y int) {
	i, bit := b.locate(x, y)
	b.rows[i] |= bit
}

// Black reports whether a pixel is 1 in the file. Pixels outside the image are not.
func (b *Bitmap) Black(x, y int) bool {
	if x < 0 || x >= b.width || y < 0 || y >= b.height {
		return false
	}
	i, bit := b.locate(x, y)
	return b.rows[i]&bit != 0
}

// Bounds implements image.Image.
func (b *Bitmap) Bounds() image.Rectangle { return image.Rect(0, 0, b.width, b.height) }

// ColorModel implements image.Image.
func (*Bitmap) ColorModel() color.Model { return color.GrayModel }

// At implements image.Image.
func (b *Bitmap) At(x, y int) color.Color {
	if b.Black(x, y) {
		return color.Gray{}
	}
	return color.Gray{Y: 255}
}

// EncodePBM writes a binary PBM (P4) of 1 to MaxPixels pixels, with a comment
// of one line unless that is empty.
func EncodePBM(w io.Writer, width, height int, comment string, black func(x, y int) bool) error {
	if width <= 0 || height <= 0 || width > MaxPixels/height {
		return fmt.Errorf("writing PBM: %d x %d is not 1 to %d pixels", width, height, MaxPixels)
	}
	if strings.ContainsFunc(comment, unicode.IsControl) {
		return fmt.Errorf("writing PBM: the comment %q is not one line of text", comment)
	}
	if comment != "" {
		comment = "# " + comment + "\n"
	}
	b := newBitmap(width, height)
	for y := range height {
		for x := range width {
			if black(x, y) {
				b.blacken(x, y)
			}
		}
	}
	if _, err := w.Write(append(fmt.Appendf(nil, "P4\n%s%d %d\n", comment, width, height), b.rows...)); err != nil {
		return fmt.Errorf("writing PBM: %w", err)
	}
	return nil
}
