package store

// A label precedes each sketch. It binds the template and the sketch to an ID,
// a finger and a nonce, and says enough to rebuild a lost catalogue.
type label []byte

// Offsets in a label, after its checksum.
const (
	labelTemplateSum = 4
	labelSketchSum   = 8
	labelIndex       = 12 // of the record in its subject
	labelCount       = 13 // of the subject's records
	labelIDSize      = 14 // less one
	labelFingerSize  = 15
	labelSequence    = 16
	labelNonce       = 24
	labelID          = 40
	labelFinger      = labelID + maxID
	labelSize        = labelFinger + maxFinger
)

// fill makes l the label of record i of a subject that is committed at p.
func (l label) fill(s Subject, i int, p position) {
	r := &s.Records[i]
	clear(l)
	le.PutUint32(l[labelTemplateSum:], checksum(0, r.Template))
	le.PutUint32(l[labelSketchSum:], checksum(0, r.Sketch))
	l[labelIndex], l[labelCount] = byte(i), byte(len(s.Records))
	l[labelIDSize], l[labelFingerSize] = byte(len(s.ID)-1), byte(len(r.Finger))
	le.PutUint64(l[labelSequence:], p.Sequence)
	copy(l[labelNonce:], r.Nonce[:])
	copy(l[labelID:], s.ID)
	copy(l[labelFinger:], r.Finger)
	le.PutUint32(l, checksum(p.Identity, l[4:]))
}

// sound reports whether l is a label of the gallery with this identity.
func (l label) sound(identity uint32) bool {
	return l.sum() == checksum(identity, l[4:]) &&
		l.index() < l.count() && l.count() <= maxRecords && l[labelFingerSize] <= maxFinger
}

func (l label) sum() uint32      { return le.Uint32(l) }
func (l label) index() int       { return int(l[labelIndex]) }
func (l label) count() int       { return int(l[labelCount]) }
func (l label) sequence() uint64 { return le.Uint64(l[labelSequence:]) }
func (l label) nonce() [16]byte  { return [16]byte(l[labelNonce:]) }
func (l label) id() []byte       { return l[labelID:][:int(l[labelIDSize])+1] }
func (l label) finger() []byte   { return l[labelFinger:][:l[labelFingerSize]] }

func (l label) ref(generation, slot uint32) Ref {
	return Ref{generation, slot, le.Uint32(l[labelTemplateSum:]), le.Uint32(l[labelSketchSum:])}
}
