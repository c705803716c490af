package vein

import (
	"errors"
	"image"
	"io"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/internal/imagefile"
	"github.com/cirfmatch/cirfmatch/vein/internal/texture"
)

// Why a capture is refused. The error returned wraps one of these.
var (
	ErrBlank     = errors.New("blank image")
	ErrSaturated = errors.New("saturated image")
	ErrNoFinger  = errors.New("no finger in the image")
	ErrTooSmall  = errors.New("image too small")
)

// Why a file is refused. The error returned wraps one of these, unless the
// reader itself failed.
var (
	ErrFormat   = imagefile.ErrFormat   // not an image, or of a kind that cannot be read
	ErrCorrupt  = imagefile.ErrCorrupt  // damaged or cut short
	ErrTooLarge = imagefile.ErrTooLarge // over 64 megapixels or 256 MiB
)

// MaxVariants is the most variants that a Result holds.
const MaxVariants = 8

// Extractor turns captures into patterns. It is immutable and safe for
// concurrent use. The zero value has the defaults.
type Extractor struct {
	method      Method
	layout      Layout
	orientation Orientation
}

// Result is what one capture gives.
type Result struct {
	// Pattern is the one to enrol, and the first to probe with.
	Pattern cirf.Pattern
	// Variants show the finger in other poses. A probe's distance is the
	// least over Pattern and these. They are never enrolled.
	Variants []cirf.Pattern
	// Quality runs from 0 to 1. The lower it is, the more often the capture
	// fails to match its finger. A finished pattern cannot be judged and has 1.
	Quality float64
	// Extractor is the description of what made the pattern, or External.
	Extractor string
}

// Decode reads a PNG, BMP, JPEG, TIFF, PGM, PPM or PBM, told by its content,
// for Extract or Explain.
func Decode(r io.Reader) (image.Image, error) { return imagefile.Decode(r) }

// Read decodes an image and extracts its pattern. A PBM 64 wide and 32 high is
// a finished pattern, with 1 for a vein, and is returned as it is.
func (e *Extractor) Read(r io.Reader) (*Result, error) {
	img, err := Decode(r)
	if err != nil {
		return nil, err
	}
	return e.Extract(img)
}

// Extract returns the pattern of the finger in an image, or the reason that it
// has none. A finished pattern from Decode is returned as it is.
func (e *Extractor) Extract(img image.Image) (*Result, error) {
	if p, ok := finished(img); ok {
		return &Result{Pattern: p, Quality: 1, Extractor: External}, nil
	}
	c, err := e.examine(img)
	if err != nil {
		return nil, err
	}
	veins := e.veins(c)
	result := &Result{Pattern: veins.Pattern(texture.Warp{}), Quality: c.quality(), Extractor: e.String()}
	for _, warp := range texture.Warps() {
		result.Variants = append(result.Variants, veins.Pattern(warp))
	}
	return result, nil
}

func (e *Extractor) veins(c *capture) texture.Map {
	if e.method == Miura {
		return texture.Track(c.band)
	}
	return texture.Ridges(c.band)
}

// Thresholds returns the default decision thresholds for one, two, three and
// four fingers compared: the greatest distance, averaged over the fingers, that
// counts as a match.
func (e *Extractor) Thresholds() []float64 {
	if e.method == Miura {
		return []float64{0.26, 0.29, 0.30, 0.31}
	}
	return []float64{0.27, 0.30, 0.31, 0.32}
}

// finished returns the pattern that img holds, if it was a PBM of a pattern's size.
func finished(img image.Image) (p cirf.Pattern, ok bool) {
	bitmap, ok := img.(*imagefile.Bitmap)
	if !ok || bitmap.Bounds().Size() != image.Pt(cirf.Width, cirf.Height) {
		return p, false
	}
	for row := range cirf.Height {
		for col := range cirf.Width {
			p.Set(row, col, bitmap.Black(col, row))
		}
	}
	return p, true
}

// WritePBM writes a pattern as the PBM that Read takes for a finished one. The
// file is unprotected biometric data.
func WritePBM(w io.Writer, p *cirf.Pattern) error {
	if p == nil {
		return errors.New("writing PBM: no pattern")
	}
	return imagefile.EncodePBM(w, cirf.Width, cirf.Height, func(x, y int) bool { return p.At(y, x) })
}
