package match

import (
	"slices"
	"strings"

	"github.com/cirfmatch/cirfmatch/store"
)

// draft is the next view while the writer builds it. Every row that is not live
// in the view it starts from is free, since the last writer waited for that.
type draft struct {
	view
	onDisk  bool
	oldSize int     // segments from here on are new
	copied  []bool  // whether a segment's bitmap is the draft's own
	added   []place // in order
	cursors map[string]*cursor
}

// cursor is where the search for a free row of one shape has got to.
type cursor struct{ shape, segment, row, capacity int }

func newDraft(v *view, onDisk bool) *draft {
	d := &draft{view: *v, onDisk: onDisk, oldSize: len(v.segments), copied: make([]bool, len(v.segments)), cursors: map[string]*cursor{}}
	d.segments, d.shapes = slices.Clone(v.segments), slices.Clip(v.shapes)
	return d
}

// add gives a free row to a subject whose records are sorted by finger, and
// fills in all but their templates, sketches and refs.
func (d *draft) add(id string, records []Record) (*segment, int, error) {
	at, err := d.freeRow(d.cursor(records))
	if err != nil {
		return nil, 0, err
	}
	s, row := d.toggle(at, 1), int(at.row)
	s.ids[row] = id
	for c := range records {
		s.columns[c].nonces[row], s.columns[c].labels[row] = records[c].Nonce, records[c].Label(id)
	}
	d.added = append(d.added, at)
	return s, row, nil
}

// remove must follow every add, so that the row is not given out again.
func (d *draft) remove(at place) { d.toggle(at, -1) }

func (d *draft) toggle(at place, change int) *segment {
	s := &d.segments[at.segment]
	if !d.copied[at.segment] {
		s.live, d.copied[at.segment] = slices.Clone(s.live), true
	}
	s.live.flip(int(at.row))
	s.count += change
	d.subjects += change
	d.records += change * len(s.columns)
	return s
}

func (d *draft) cursor(records []Record) *cursor {
	key := records[0].Finger
	for _, r := range records[1:] {
		key += "\x00" + r.Finger
	}
	c := d.cursors[key]
	if c == nil {
		names := strings.Split(key, "\x00")
		c = &cursor{shape: slices.IndexFunc(d.shapes, func(s []string) bool { return slices.Equal(s, names) })}
		if c.shape < 0 {
			c.shape, c.segment = len(d.shapes), len(d.segments)
			d.shapes = append(d.shapes, names)
		}
		d.cursors[key] = c
	}
	return c
}

func (d *draft) freeRow(c *cursor) (place, error) {
	for ; ; c.segment, c.row = c.segment+1, 0 {
		if c.segment == len(d.segments) {
			if err := d.grow(c); err != nil {
				return place{}, err
			}
		}
		s := &d.segments[c.segment]
		if s.shape != c.shape {
			continue
		}
		if s.count < len(s.ids) {
			c.row = s.live.next(c.row, len(s.ids), false)
			return place{int32(c.segment), int32(c.row)}, nil
		}
		c.capacity += len(s.ids)
	}
}

// grow doubles the room for a shape, up to one full segment at a time.
func (d *draft) grow(c *cursor) error {
	rows := min(max(c.capacity, minSegmentRows), fullSegmentRows(d.settings))
	s := segment{
		shape: c.shape, unlocked: d.source != nil,
		ids: make([]string, rows), columns: make([]column, len(d.shapes[c.shape])), live: newBitmap(rows),
	}
	for i := range s.columns {
		s.columns[i] = column{nonces: make([][16]byte, rows), labels: make([]Label, rows)}
		if d.onDisk {
			s.columns[i].refs = make([]store.Ref, rows)
		}
	}
	if err := s.allocate(d.settings, d.onDisk); err != nil {
		return err
	}
	d.segments, d.copied = append(d.segments, s), append(d.copied, true)
	return nil
}

// put adds valid subjects, as they are: sealed.
func (d *draft) put(subjects []*Subject) error {
	for _, subject := range subjects {
		records := sortedRecords(subject)
		s, row, err := d.add(strings.Clone(subject.ID), records)
		if err != nil {
			return err
		}
		for c, r := range records {
			copy(s.columns[c].arrays[Templates].row(row), r.Template)
			copy(s.columns[c].arrays[Sketches].row(row), r.Sketch)
		}
	}
	return nil
}

func sortedRecords(s *Subject) []Record {
	byFinger := func(a, b Record) int { return strings.Compare(a.Finger, b.Finger) }
	if slices.IsSortedFunc(s.Records, byFinger) {
		return s.Records
	}
	return slices.SortedFunc(slices.Values(s.Records), byFinger)
}

// setRefs notes where the disk keeps the subjects that were added last.
func (d *draft) setRefs(refs [][]store.Ref) {
	for i, at := range d.added[len(d.added)-len(refs):] {
		for c, ref := range refs[i] {
			d.segments[at.segment].columns[c].refs[at.row] = ref
		}
	}
}

// abandon undoes a draft that will not be published.
func (d *draft) abandon() {
	for _, at := range d.added {
		d.segments[at.segment].wipe(int(at.row))
	}
	for i := d.oldSize; i < len(d.segments); i++ {
		d.segments[i].free()
	}
}

// finished returns the view, without the draft's bookkeeping.
func (d *draft) finished() *view {
	v := d.view
	return &v
}

// directory returns the places of a draft that started empty.
func (d *draft) directory() map[string]place {
	places := make(map[string]place, len(d.added))
	for _, at := range d.added {
		places[d.id(at)] = at
	}
	return places
}
