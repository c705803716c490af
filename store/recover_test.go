package store

import (
	"errors"
	"path/filepath"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/cirfmatch/cirfmatch/store/internal/boltfile"
)

// A writer killed before bbolt's last sync leaves a commit that the next one
// sees, but that a power cut can still take back.
func TestRecoveryBuildsOnlyOnWhatIsDurable(t *testing.T) {
	root := scratch(t)
	path, after := filepath.Join(root, "gallery"), filepath.Join(root, "after")
	g, want := filled(path, 3)
	before := imageOf(path)
	l := &life{g: g, acknowledged: want}
	check(l.commit(Batch{Put: newSubjects(seeded(1), small, 0, 2)})())
	check(g.Close())
	l.acknowledged = want
	imageOf(path).with(headName, before[headName]).restore(path)

	p := newPower(path, seeded(1), distinct(func(im image) {
		im.restore(after)
		l.verify(t, after)
	}))
	const metas = 2 * boltfile.PageSize
	file := p.names[catalogueName]
	file.durable = slices.Concat(before[catalogueName][:metas], file.cached[metas:])
	check(must(open(p.dir(), ReadWrite)).Close())
}

// If a live record has strayed into a free slot, wiping that would lose its only copy.
func TestRecoveryLeavesDamageAlone(t *testing.T) {
	path := scratch(t)
	g, _ := filled(path, 1)
	must(g.Commit(Batch{Put: newSubjects(seeded(1), small, 0, 1)}))
	check(g.Close())
	im := imageOf(path)
	for name, size := range slotSizes {
		im[name] = slices.Concat(im[name][size:], im[name][:size])
	}
	im.restore(path)
	if _, err := Open(path, ReadWrite); !errors.Is(err, ErrDamaged) || !imageOf(path).equal(im) {
		t.Errorf("got %v, or changed files", err)
	}
}

// A lost write can leave a page that is sound in itself, but of an earlier commit.
func TestSoundCatalogueWithOtherEntries(t *testing.T) {
	for name, change := range map[string]func(*bolt.Bucket) error{
		"missing": func(b *bolt.Bucket) error { return b.Delete(entryKey(0)) },
		"stale": func(b *bolt.Bucket) error {
			return putEntries(b, []entry{{id: []byte(subjectID(0)), records: []entryRecord{{}}}}, new(totals))
		},
	} {
		path := scratch(t)
		g, _ := filled(path, 3)
		check(errors.Join(g.catalogue.update(change), g.Close()))
		if _, err := Open(path, ReadOnly); !errors.Is(err, ErrDamaged) {
			t.Errorf("a %s entry: %v", name, err)
		}
	}
}
