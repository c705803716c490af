package imagefile

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"io"
	"math/bits"
	"slices"

	"golang.org/x/image/ccitt"
	"golang.org/x/image/tiff"
)

// Values of tagPhotometric.
const (
	whiteIsZero = 0
	blackIsZero = 1
	fullColor   = 2
	paletted    = 3
)

// Values of tagCompression.
const (
	tiffRaw        = 1
	tiffGroup3     = 3
	tiffGroup4     = 4
	tiffLZW        = 5
	tiffDeflate    = 8
	tiffPackBits   = 32773
	tiffOldDeflate = 32946
)

// tiffRatios holds the most bytes that one compressed byte yields.
var tiffRatios = map[uint32]int64{
	tiffRaw:        1,
	tiffLZW:        4096,
	tiffDeflate:    maxDeflateRatio,
	tiffOldDeflate: maxDeflateRatio,
	tiffPackBits:   64,
}

func tiffSize(data []byte) (width, height int64, err error) {
	d, err := readIFD(data)
	if err != nil {
		return 0, 0, err
	}
	return int64(d.value(tagWidth, 0)), int64(d.value(tagHeight, 0)), nil
}

// A tiffImage is the layout of a TIFF file's samples.
//
// The tiff package refuses samples of 2, 4, 10 or 12 bits and grey with alpha,
// and misreads separate planes and reversed bits. So it only decompresses here:
// it is shown each plane as 8-bit grey, and this file unpacks the bytes.
type tiffImage struct {
	ifd
	width, height int
	bits, samples int // bits a sample, samples a pixel
	planes        int // 1, or samples if each has its own plane
	colors        int // samples before any alpha
	tileWidth     int // 0 for strips
	photometric   uint32
}

func decodeTIFF(data []byte) (image.Image, error) {
	d, err := readIFD(data)
	if err != nil {
		return nil, err
	}
	c, err := decodeSamples(d)
	if feature, ok := errors.AsType[tiff.UnsupportedError](err); ok {
		return nil, unsupported("this kind of TIFF cannot be read (" + string(feature) + ")")
	}
	if err != nil {
		return nil, err
	}
	return c.upright(d.value(tagOrientation, 1)).image(), nil
}

func newTIFFImage(d ifd) (tiffImage, error) {
	t := tiffImage{
		ifd: d, planes: 1, colors: 1,
		width: int(d.value(tagWidth, 0)), height: int(d.value(tagHeight, 0)),
		bits: int(d.value(tagBits, 1)), samples: int(d.value(tagSamples, uint32(max(1, len(d.values(tagBits)))))),
		tileWidth: int(d.value(tagTileWidth, 0)), photometric: d.value(tagPhotometric, blackIsZero),
	}
	if t.photometric == fullColor {
		t.colors = 3
	}
	if d.value(tagPlanar, 1) == 2 {
		t.planes = t.samples
	}
	compression, predictor := d.value(tagCompression, tiffRaw), d.value(tagPredictor, 1)
	ratio, known := tiffRatios[compression]
	if t.fax() && t.bits*t.samples == 1 && t.tileWidth == 0 && d.value(tagGroup3Options, 0) == 0 {
		ratio, known = 8*int64(t.rowBytes(t.width)), true // a row takes at least a bit
	}
	switch {
	case !known:
		return t, tiff.UnsupportedError(fmt.Sprintf("compression %d; raw, LZW, Deflate, PackBits and Group 4 are read", compression))
	case d.value(tagSampleFormat, 1) != 1:
		return t, tiff.UnsupportedError("signed or floating-point samples")
	case t.photometric > paletted:
		return t, tiff.UnsupportedError("colours other than grey, RGB or a palette")
	case t.bits < 1 || t.bits > 16 || len(slices.Compact(d.values(tagBits))) > 1:
		return t, tiff.UnsupportedError(fmt.Sprintf("%d bits a sample", t.bits))
	case t.samples < t.colors || t.samples > t.colors+1:
		return t, tiff.UnsupportedError(fmt.Sprintf("%d samples a pixel", t.samples))
	case predictor > 2 || predictor == 2 && t.bits%8 != 0:
		return t, tiff.UnsupportedError(fmt.Sprintf("predictor %d at %d bits", predictor, t.bits))
	case t.tileWidth < 0 || t.tileWidth%8 != 0 || t.tileWidth > t.width+1024:
		return t, fmt.Errorf("tiles %d wide", t.tileWidth)
	case int64(t.width)*int64(t.samples*t.bits) >= 1<<30: // bit offsets must fit a 32-bit int
		return t, fmt.Errorf("%w: a row of %d pixels; crop it", ErrTooLarge, t.width)
	case int64(t.rowBytes(t.width))*int64(t.height*t.planes) > ratio*int64(len(d.file)):
		return t, errShort
	}
	return t, nil
}

// rowBytes is the size of so many pixels in one plane.
func (t tiffImage) rowBytes(pixels int) int { return (pixels*(t.samples/t.planes)*t.bits + 7) / 8 }

func (t tiffImage) fax() bool {
	compression := t.value(tagCompression, tiffRaw)
	return compression == tiffGroup3 || compression == tiffGroup4
}

// faxPlane bypasses the tiff package, which inverts fax data where black is
// zero, and wants an end mark that strips need not have.
func (t tiffImage) faxPlane() (*image.Gray, error) {
	order, group := ccitt.MSB, ccitt.Group4
	if t.value(tagFillOrder, 1) == 2 {
		order = ccitt.LSB
	}
	if t.value(tagCompression, tiffRaw) == tiffGroup3 {
		group = ccitt.Group3
	}
	plane := image.NewGray(image.Rect(0, 0, t.rowBytes(t.width), t.height))
	rows := int(min(t.value(tagRowsPerStrip, MaxPixels)-1, uint32(t.height-1))) + 1
	offsets := t.values(tagStripOffsets)
	for strip := range slices.Chunk(plane.Pix, rows*plane.Stride) {
		if len(offsets) == 0 || int64(offsets[0]) > int64(len(t.file)) {
			return nil, errShort
		}
		r := ccitt.NewReader(bytes.NewReader(t.file[offsets[0]:]), order, group, t.width, len(strip)/plane.Stride, &ccitt.Options{Invert: true})
		if _, err := io.ReadFull(r, strip); err != nil {
			return nil, err
		}
		offsets = offsets[1:]
	}
	return plane, nil
}

// plane decompresses one plane into rows of bytes.
func (t tiffImage) plane(n int) (*image.Gray, error) {
	if t.fax() {
		return t.faxPlane()
	}
	tags := map[uint16][]uint32{
		tagWidth: {uint32(t.rowBytes(t.width))}, tagHeight: {uint32(t.height)}, tagBits: {8},
		tagCompression: {t.value(tagCompression, tiffRaw)}, tagPhotometric: {blackIsZero},
		tagRowsPerStrip: {t.value(tagRowsPerStrip, 0)},
	}
	blockTags := []uint16{tagStripOffsets, tagStripBytes}
	if t.tileWidth != 0 {
		blockTags = []uint16{tagTileOffsets, tagTileBytes}
		// Whole tiles, since the tiff package limits their overhang in bytes.
		across := (t.width + t.tileWidth - 1) / t.tileWidth
		tags[tagWidth] = []uint32{uint32(across * t.rowBytes(t.tileWidth))}
		tags[tagTileWidth] = []uint32{uint32(t.rowBytes(t.tileWidth))}
		tags[tagTileHeight] = []uint32{t.value(tagTileHeight, 0)}
		if int64(tags[tagWidth][0])*int64(t.height) > tiffRatios[tags[tagCompression][0]]*int64(len(t.file)) {
			return nil, errShort
		}
	}
	for _, tag := range blockTags {
		all := t.values(tag)
		each := len(all) / t.planes
		tags[tag] = all[n*each:][:each]
	}
	file := withIFD(t.file, t.order, tags)
	if t.value(tagFillOrder, 1) == 2 {
		for i := 8; i < len(t.file); i++ {
			file[i] = bits.Reverse8(file[i])
		}
	}
	img, err := tiff.Decode(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	rows, ok := img.(*image.Gray)
	if !ok {
		return nil, fmt.Errorf("a plane decoded as %T", img)
	}
	return rows, nil
}

// unpack fills samples with one row of a plane, undoing any predictor.
func (t tiffImage) unpack(samples []uint16, row []byte, differences bool) {
	step := t.samples / t.planes
	restart := len(samples)
	if t.tileWidth != 0 {
		restart = t.tileWidth * step
	}
	for i := range samples {
		if t.bits == 16 {
			samples[i] = t.order.Uint16(row[2*i:])
		} else {
			samples[i] = uint16(packed(row, i, t.bits))
		}
		if differences && i%restart >= step {
			samples[i] = (samples[i] + samples[i-step]) & (1<<t.bits - 1)
		}
	}
}

func decodeSamples(d ifd) (canvas, error) {
	t, err := newTIFFImage(d)
	if err != nil {
		return canvas{}, err
	}
	level, err := t.levels()
	if err != nil {
		return canvas{}, err
	}
	planes, rows := make([]*image.Gray, t.planes), make([][]uint16, t.planes)
	step := t.samples / t.planes
	for n := range planes {
		if planes[n], err = t.plane(n); err != nil {
			return canvas{}, err
		}
		rows[n] = make([]uint16, t.width*step)
	}
	c := newCanvas(t.width, t.height, t.bits > 8 && t.photometric != paletted)
	differences := t.value(tagPredictor, 1) == 2
	for y := range t.height {
		for n, p := range planes {
			t.unpack(rows[n], p.Pix[y*p.Stride:], differences)
		}
		for x := range t.width {
			var pixel [4]uint32
			for s := range t.samples {
				pixel[s] = uint32(rows[s%t.planes][x*step+s%step])
			}
			c.set(x, y, level(pixel))
		}
	}
	return c, nil
}

// levels returns the function from a pixel's samples to its grey level.
func (t tiffImage) levels() (func(pixel [4]uint32) uint32, error) {
	const premultiplied, straight = 1, 2
	top, count := uint32(1)<<t.bits-1, uint32(1)<<t.bits
	palette := t.values(tagColorMap)
	if t.photometric == paletted && len(palette) != 3*int(count) {
		return nil, errors.New("the palette is missing or of the wrong size")
	}
	var alpha uint32
	if t.samples > t.colors {
		alpha = t.value(tagExtraSamples, 0)
	}
	return func(pixel [4]uint32) uint32 {
		v, opacity := pixel[0], pixel[t.colors]
		if opacity == 0 && (alpha == premultiplied || alpha == straight) {
			return 0
		}
		switch t.photometric {
		case paletted:
			return luma(palette[v]>>8, palette[count+v]>>8, palette[2*count+v]>>8)
		case fullColor:
			v = luma(v, pixel[1], pixel[2])
		case whiteIsZero:
			v = top - v
		}
		if alpha == premultiplied {
			v = min(v, opacity) * top / opacity
		}
		return widen(v, top)
	}, nil
}
