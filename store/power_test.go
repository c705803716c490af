package store

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/cirfmatch/cirfmatch/store/internal/boltfile"
	"github.com/cirfmatch/cirfmatch/store/internal/disk"
)

// inode is a file as the system shows it, and as the disk is sure to have it.
type inode struct{ cached, durable []byte }

// power follows the changes to a folder, and after each gives crash the
// states in which a kill or a power cut could leave it.
type power struct {
	path           string
	rng            *rand.Rand
	names, durable map[string]*inode
	pending        []func(map[string]*inode) // changes of names since the folder was synced
	crash          func(image)
}

func newPower(path string, rng *rand.Rand, crash func(image)) *power {
	p := &power{path: path, rng: rng, names: map[string]*inode{}, crash: crash}
	check(os.MkdirAll(path, 0o700))
	for name, b := range imageOf(path) {
		p.names[name] = &inode{b, b}
	}
	p.durable = maps.Clone(p.names)
	return p
}

func (p *power) dir() disk.Dir { return disk.Dir{Path: p.path, Failpoint: p.failpoint} }

func (p *power) changeNames(change func(map[string]*inode)) {
	change(p.names)
	p.pending = append(p.pending, change)
}

func (p *power) failpoint(op disk.Op, name string, do func() error) error {
	if err := do(); err != nil {
		return err
	}
	file := p.names[name]
	switch op {
	case disk.OpCreate:
		if file == nil {
			file = new(inode)
			p.changeNames(func(names map[string]*inode) { names[name] = file })
		}
		fallthrough
	case disk.OpWrite, disk.OpTruncate:
		file.cached = must(os.ReadFile(p.dir().Join(name)))
	case disk.OpSync:
		file.durable = file.cached
	case disk.OpCommit:
		// bbolt writes pages, syncs, writes a meta page and syncs.
		const metas = 2 * boltfile.PageSize
		after := must(os.ReadFile(p.dir().Join(name)))
		file.cached = slices.Concat(file.cached[:metas], after[metas:])
		p.cut()
		file.durable, file.cached = file.cached, after
		p.cut()
		file.durable = after
	case disk.OpRename:
		p.changeNames(func(names map[string]*inode) {
			names[catalogueName] = file
			delete(names, name)
		})
	case disk.OpRemove:
		p.changeNames(func(names map[string]*inode) { delete(names, name) })
	case disk.OpSyncDir:
		p.durable, p.pending = maps.Clone(p.names), nil
	}
	p.cut()
	return nil
}

func (p *power) cut() {
	emit := func(names map[string]*inode, content func(*inode) []byte) {
		im := image{}
		for _, name := range slices.Sorted(maps.Keys(names)) {
			im[name] = content(names[name])
		}
		p.crash(im)
	}
	emit(p.names, func(f *inode) []byte { return f.cached })
	emit(p.durable, func(f *inode) []byte { return f.durable })
	if n := len(p.pending); n > 1 { // the last change of names overtakes the others
		names := maps.Clone(p.durable)
		p.pending[n-1](names)
		emit(names, func(f *inode) []byte { return f.cached })
	}
	for _, grain := range []int{512, 16} {
		names := maps.Clone(p.durable)
		for _, change := range p.pending {
			if p.rng.IntN(2) == 0 {
				change(names)
			}
		}
		emit(names, func(f *inode) []byte { return p.tear(f, grain) })
	}
}

// tear keeps or drops each unsynced piece of a file, and cuts it anywhere between its two lengths.
func (p *power) tear(f *inode, grain int) []byte {
	if bytes.Equal(f.cached, f.durable) {
		return f.cached
	}
	short, long := min(len(f.cached), len(f.durable)), max(len(f.cached), len(f.durable))
	b := make([]byte, long)
	copy(b, f.durable)
	for at := 0; at < len(f.cached); at += grain {
		if p.rng.IntN(2) == 0 {
			copy(b[at:], f.cached[at:min(at+grain, len(f.cached))])
		}
	}
	return b[:[]int{short, long, short + p.rng.IntN(long-short+1)}[p.rng.IntN(3)]]
}
