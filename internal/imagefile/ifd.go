package imagefile

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"
)

// Tags of TIFF 6.0, which EXIF shares.
const (
	tagWidth         = 256
	tagHeight        = 257
	tagBits          = 258
	tagCompression   = 259
	tagPhotometric   = 262
	tagFillOrder     = 266
	tagStripOffsets  = 273
	tagOrientation   = 274
	tagSamples       = 277
	tagRowsPerStrip  = 278
	tagStripBytes    = 279
	tagPlanar        = 284
	tagGroup3Options = 292
	tagPredictor     = 317
	tagColorMap      = 320
	tagTileWidth     = 322
	tagTileHeight    = 323
	tagTileOffsets   = 324
	tagTileBytes     = 325
	tagExtraSamples  = 338
	tagSampleFormat  = 339
)

const (
	ifdEntryBytes = 12

	// maxTagValues is far above any real count of strips or tiles.
	maxTagValues = 1 << 20
)

type byteOrder interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

// An ifd is the first image file directory of a TIFF file or of EXIF data.
type ifd struct {
	order   byteOrder
	file    []byte
	entries []byte
}

func readIFD(file []byte) (ifd, error) {
	d := ifd{file: file}
	switch {
	case len(file) < 8:
		return d, errShort
	case hasPrefix(file, "II"):
		d.order = binary.LittleEndian
	case hasPrefix(file, "MM"):
		d.order = binary.BigEndian
	default:
		return d, errors.New("no byte order mark")
	}
	start := int64(d.order.Uint32(file[4:])) + 2
	if start > int64(len(file)) {
		return d, errShort
	}
	end := start + ifdEntryBytes*int64(d.order.Uint16(file[start-2:]))
	if end > int64(len(file)) {
		return d, errShort
	}
	d.entries = file[start:end]
	return d, nil
}

// values returns a tag's unsigned integers, or nil if it is absent or damaged.
func (d ifd) values(tag uint16) []uint32 {
	for entry := range slices.Chunk(d.entries, ifdEntryBytes) {
		if d.order.Uint16(entry) == tag {
			return d.entryValues(entry)
		}
	}
	return nil
}

func (d ifd) entryValues(entry []byte) []uint32 {
	sizes := [...]int64{1: 1, 3: 2, 4: 4} // of the types BYTE, SHORT and LONG
	kind, count := int(d.order.Uint16(entry[2:])), int64(d.order.Uint32(entry[4:]))
	if kind >= len(sizes) || sizes[kind] == 0 || count > maxTagValues {
		return nil
	}
	raw, size := entry[8:], sizes[kind]
	if count*size > 4 {
		start := int64(d.order.Uint32(raw))
		if start+count*size > int64(len(d.file)) {
			return nil
		}
		raw = d.file[start:]
	}
	values := make([]uint32, count)
	for i := range values {
		switch size {
		case 1:
			values[i] = uint32(raw[i])
		case 2:
			values[i] = uint32(d.order.Uint16(raw[2*i:]))
		default:
			values[i] = d.order.Uint32(raw[4*i:])
		}
	}
	return values
}

// value returns a tag's first integer, or fallback.
func (d ifd) value(tag uint16, fallback uint32) uint32 {
	if v := d.values(tag); len(v) > 0 {
		return v[0]
	}
	return fallback
}

// withIFD returns a copy of a TIFF file whose first directory holds just these tags.
func withIFD(file []byte, order byteOrder, tags map[uint16][]uint32) []byte {
	const typeLong = 4
	out := slices.Clone(file)
	directory := order.AppendUint16(nil, uint16(len(tags)))
	for _, tag := range slices.Sorted(maps.Keys(tags)) {
		values := tags[tag]
		field := uint32(len(out))
		if len(values) == 1 {
			field = values[0]
		}
		for _, v := range values {
			out = order.AppendUint32(out, v)
		}
		directory = order.AppendUint16(order.AppendUint16(directory, tag), typeLong)
		directory = order.AppendUint32(order.AppendUint32(directory, uint32(len(values))), field)
	}
	order.PutUint32(out[4:], uint32(len(out)))
	return order.AppendUint32(append(out, directory...), 0)
}

// exifOrientation returns 1, upright, for absent or damaged EXIF data, as viewers do.
func exifOrientation(exif []byte) uint32 {
	d, err := readIFD(exif)
	if err != nil {
		return 1
	}
	return d.value(tagOrientation, 1)
}
