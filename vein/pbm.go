package vein

import (
	"image"
	"io"
	"strings"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/internal/imagefile"
)

// extractorComment starts the comment in which a PBM says what made it.
const extractorComment = "extractor "

// WritePBM writes a finger's Pattern and Extractor as a PBM that Read takes for
// a finished pattern. Its Name and Variants are left out, so as a probe the file
// misses more often than the capture. The file is unprotected biometric data.
func WritePBM(w io.Writer, f cirf.Finger) error {
	comment := ""
	if f.Extractor != "" {
		comment = extractorComment + f.Extractor
	}
	return imagefile.EncodePBM(w, cirf.Width, cirf.Height, comment, func(x, y int) bool { return f.Pattern.At(y, x) })
}

// finished returns the finger that img holds, if it was a PBM of a pattern's size.
func finished(img image.Image) (f cirf.Finger, ok bool) {
	bitmap, ok := img.(*imagefile.Bitmap)
	if !ok || bitmap.Bounds().Size() != image.Pt(cirf.Width, cirf.Height) {
		return f, false
	}
	for row := range cirf.Height {
		for col := range cirf.Width {
			f.Pattern.Set(row, col, bitmap.Black(col, row))
		}
	}
	for _, comment := range bitmap.Comments {
		if description, ok := strings.CutPrefix(comment, extractorComment); ok {
			f.Extractor = strings.TrimSpace(description)
			break
		}
	}
	return f, true
}
