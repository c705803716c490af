// Package capture holds what the command line and the server must do alike:
// how a file becomes a finger that fits a gallery, and how a result is answered.
package capture

import (
	"errors"
	"fmt"
	"image"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/internal/calibration"
	"github.com/cirfmatch/cirfmatch/internal/imagefile"
	"github.com/cirfmatch/cirfmatch/match"
	"github.com/cirfmatch/cirfmatch/vein"
)

// Policy reads captures for one gallery. The zero value is ready, and it is safe
// for concurrent use.
type Policy struct {
	// Extractor serves a gallery that has had no subject yet. Nil is the default one.
	Extractor *vein.Extractor
	// Warn, if set, gets each warning once.
	Warn func(message string)

	assumed, provisional sync.Once
}

// Fresh reports whether a gallery has yet to adopt the key, settings and
// extractor of its first subject.
func Fresh(gallery match.Info) bool { return gallery.Key == match.KeyID{} }

// Read turns an image, or a finished pattern, into a finger for the gallery.
// Images go through the gallery's extractor, and a pattern that names none is
// taken as made by it. What was made another way gets match.ErrExtractor.
func (p *Policy) Read(gallery match.Info, r io.Reader) (*vein.Result, error) {
	img, err := vein.Decode(r)
	if err != nil {
		return nil, err
	}
	return p.extract(gallery, img)
}

func (p *Policy) extract(gallery match.Info, img image.Image) (result *vein.Result, err error) {
	want := gallery.Extractor
	if Fresh(gallery) && p.Extractor != nil {
		want = p.Extractor.String()
	}
	extractor := new(vein.Extractor)
	switch {
	case finished(img):
	case want != "":
		if extractor, err = vein.Parse(want); err != nil {
			return nil, fmt.Errorf("%w: this build lacks the gallery's extractor %q, so %s", match.ErrExtractor, want, patternsOnly)
		}
	case !Fresh(gallery):
		return nil, fmt.Errorf("%w: the gallery holds patterns from an extractor of your own, so %s", match.ErrExtractor, patternsOnly)
	}
	result, err = extractor.Extract(img)
	switch {
	case err != nil:
		return nil, err
	case result.Extractor == want, want == "" && Fresh(gallery):
	case result.Extractor == "":
		result.Extractor = want
		p.warn(&p.assumed, fmt.Sprintf("a pattern that names no extractor is taken as made by the gallery's, %s; one made another way will not match", want))
	case want == "":
		return nil, fmt.Errorf("%w: the pattern was made by %q, but the gallery's patterns name no extractor", match.ErrExtractor, result.Extractor)
	default:
		return nil, fmt.Errorf("%w: the pattern was made by %q, but the gallery's by %q; give the image instead", match.ErrExtractor, result.Extractor, want)
	}
	return result, nil
}

const patternsOnly = "it takes no images: give a PBM 64 wide and 32 high"

func finished(img image.Image) bool {
	_, bitmap := img.(*imagefile.Bitmap)
	return bitmap && img.Bounds().Size() == image.Pt(cirf.Width, cirf.Height)
}

// ReadFile is Read of a file. Its error starts with the path.
func (p *Policy) ReadFile(gallery match.Info, path string) (*vein.Result, error) {
	img, err := DecodeFile(path)
	if err != nil {
		return nil, err
	}
	result, err := p.extract(gallery, img)
	if err != nil {
		return nil, FileError(path, err)
	}
	return result, nil
}

// DecodeFile is vein.Decode of a file. Its error starts with the path.
func DecodeFile(path string) (image.Image, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, FileError(path, err)
	}
	defer func() { _ = f.Close() }() // nothing was written
	img, err := vein.Decode(f)
	if err != nil {
		return nil, FileError(path, err)
	}
	return img, nil
}

// FileError words an error as "path: cause", with the path once.
func FileError(path string, err error) error {
	if system, ok := errors.AsType[*fs.PathError](err); ok && system.Path == path {
		err = system.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Thresholds returns the options for a search that brings no threshold of its
// own: none if the gallery has thresholds, or else provisional ones.
func (p *Policy) Thresholds(gallery match.Info) []match.SearchOption {
	if len(gallery.Thresholds) > 0 || Fresh(gallery) {
		return nil
	}
	thresholds := calibration.Thresholds(new(vein.Extractor).String())
	p.warn(&p.provisional, fmt.Sprintf(`the gallery has no threshold for its patterns, so a provisional one decides (%g for one finger); calibrate with "cirfmatch eval" and set it with "cirfmatch threshold"`, thresholds[0]))
	return []match.SearchOption{match.Thresholds(thresholds...)}
}

func (p *Policy) warn(once *sync.Once, message string) {
	if p.Warn != nil {
		once.Do(func() { p.Warn(message) })
	}
}
