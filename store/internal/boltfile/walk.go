// Package boltfile reads a bbolt file that may be damaged.
//
// bbolt trusts its pages: one wrong bit can make it fault, recurse without end
// or hand out a page that is in use. Walk checks everything that bbolt relies
// on, so a file that passes is safe to open with it.
package boltfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"io"
)

// PageSize is the page size that the file must have.
const PageSize = 4096

// bbolt's file format, version 2.
const (
	magic      = 0xED0CDAED
	version    = 2
	headerSize = 16 // of a page: number, kind, count, overflow pages
	itemSize   = 16 // of an item in a branch or leaf
	bucketSize = 16 // root page, sequence
	metaSize   = 56 // up to its checksum

	branchPage   = 0x01
	leafPage     = 0x02
	freelistPage = 0x10
	bucketItem   = 0x01
	longFreelist = 0xFFFF // the true count is the first item

	maxDepth = 32 // a branch has two children or more
)

var order = binary.NativeEndian

// DamageError describes the first damage that a walk met.
type DamageError struct {
	Page  uint64
	Cause string
}

func (e *DamageError) Error() string { return fmt.Sprintf("page %d %s", e.Page, e.Cause) }

// Walk visits, in order, the keys of a file of the given size that holds one
// bucket with no bucket inside it. The slices last until visit returns. Walk
// stops at an error from visit. It goes on past damage, leaving out what it
// cannot reach, and then returns a *DamageError.
//
// Like bbolt, it takes the older meta page if the newer is invalid, and cannot
// tell whether keys and values are those that were written.
func Walk(file io.ReaderAt, size int64, bucket string, visit func(key, value []byte) error) error {
	w := walker{file: file}
	m, ok := newestMeta(file)
	if !ok {
		return &DamageError{0, "and page 1 hold no valid meta page"}
	}
	present := uint64(size / PageSize)
	if m.pages > present {
		w.damaged(present, "is past the end of the file")
	}
	w.claimed = make([]bool, min(m.pages, present))
	w.claim(0)
	w.claim(1)

	root := w.bucket(m.root, bucket)
	w.visit = visit
	var err error
	switch {
	case root == nil:
	case order.Uint64(root) == 0: // a small bucket lies inside its parent
		err = w.node(m.root, root[bucketSize:], nil, 0)
	default:
		err = w.tree(order.Uint64(root), nil, 0)
	}
	if err != nil {
		return err
	}
	w.freelist(m.freelist)
	for id, claimed := range w.claimed {
		if !claimed {
			w.damaged(uint64(id), "is neither used nor free")
			break
		}
	}
	return w.damage
}

type meta struct{ root, freelist, pages, transaction uint64 }

func newestMeta(file io.ReaderAt) (newest meta, found bool) {
	for page := range int64(2) {
		var b [metaSize + 8]byte
		_, err := file.ReadAt(b[:], page*PageSize+headerSize)
		sum := fnv.New64a()
		sum.Write(b[:metaSize])
		if err != nil || sum.Sum64() != order.Uint64(b[metaSize:]) ||
			order.Uint32(b[0:]) != magic || order.Uint32(b[4:]) != version || order.Uint32(b[8:]) != PageSize {
			continue
		}
		m := meta{order.Uint64(b[16:]), order.Uint64(b[32:]), order.Uint64(b[40:]), order.Uint64(b[48:])}
		if !found || m.transaction > newest.transaction {
			newest, found = m, true
		}
	}
	return newest, found
}

type walker struct {
	file    io.ReaderAt
	visit   func(key, value []byte) error
	claimed []bool           // by page; claiming each once rules out cycles
	buffers [maxDepth][]byte // by depth
	last    []byte           // the last key visited
	damage  error
}

func (w *walker) damaged(page uint64, cause string) {
	if w.damage == nil {
		w.damage = &DamageError{page, cause}
	}
}

func (w *walker) claim(id uint64) bool {
	if id >= uint64(len(w.claimed)) || w.claimed[id] {
		w.damaged(id, "is out of range or used twice")
		return false
	}
	w.claimed[id] = true
	return true
}

// page returns a page with its overflow, or nil.
func (w *walker) page(id uint64, depth int) []byte {
	if depth == maxDepth {
		w.damaged(id, "lies too deep")
		return nil
	}
	p := w.buffers[depth][:0]
	for n := uint64(0); n == 0 || n <= uint64(order.Uint32(p[12:])); n++ {
		if !w.claim(id + n) {
			return nil
		}
		p = append(p, make([]byte, PageSize)...)
		if _, err := w.file.ReadAt(p[n*PageSize:], int64(id+n)*PageSize); err != nil {
			w.damaged(id+n, "cannot be read: "+err.Error())
			return nil
		}
		if order.Uint64(p) != id {
			w.damaged(id, "bears another number")
			return nil
		}
	}
	w.buffers[depth] = p
	return p
}

func kind(page []byte) uint16 { return order.Uint16(page[8:]) }

func count(page []byte) int { return int(order.Uint16(page[10:])) }

// bucket returns the header of the only bucket, and what follows it, or nil.
func (w *walker) bucket(id uint64, name string) []byte {
	p := w.page(id, 0)
	if p == nil {
		return nil
	}
	if kind(p) == leafPage && count(p) == 1 {
		it, ok := itemAt(p, 0, headerSize+itemSize)
		if ok && it.flags == bucketItem && string(it.key) == name && len(it.value) >= bucketSize {
			inline := order.Uint64(it.value) == 0
			if !inline || len(it.value) >= bucketSize+headerSize && order.Uint64(it.value[bucketSize:]) == 0 {
				return bytes.Clone(it.value)
			}
		}
	}
	w.damaged(id, "does not hold the bucket")
	return nil
}

func (w *walker) tree(id uint64, first []byte, depth int) error {
	if p := w.page(id, depth); p != nil {
		return w.node(id, p, first, depth)
	}
	return nil
}

// node walks a branch or leaf. Below the root, its first key must be the one
// that its parent has for it: bbolt finds the parent's item by that key.
func (w *walker) node(id uint64, p, first []byte, depth int) error {
	if kind(p) != leafPage && kind(p) != branchPage || count(p) == 0 && (depth > 0 || kind(p) == branchPage) {
		w.damaged(id, "is not a branch or leaf")
		return nil
	}
	at := headerSize + count(p)*itemSize
	for i := range count(p) {
		it, ok := itemAt(p, i, at)
		if !ok || it.flags != 0 {
			w.damaged(id, "has a malformed item")
			return nil
		}
		at += len(it.key) + len(it.value)
		if i == 0 && depth > 0 && !bytes.Equal(it.key, first) {
			w.damaged(id, "disagrees with its parent")
		}
		var err error
		if kind(p) == branchPage {
			err = w.tree(it.child, it.key, depth+1)
		} else {
			if bytes.Compare(w.last, it.key) >= 0 {
				w.damaged(id, "has keys out of order")
			}
			w.last = append(w.last[:0], it.key...)
			err = w.visit(it.key, it.value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type item struct {
	key, value []byte
	flags      uint32 // in a leaf
	child      uint64 // in a branch
}

// itemAt decodes item i, whose key must start at the given offset: bbolt
// leaves no gaps.
func itemAt(p []byte, i, at int) (it item, ok bool) {
	if at > len(p) {
		return it, false
	}
	start := headerSize + i*itemSize
	b := p[start : start+itemSize]
	var valueSize uint64
	if kind(p) == leafPage {
		it.flags, valueSize, b = order.Uint32(b), uint64(order.Uint32(b[12:])), b[4:]
	} else {
		it.child = order.Uint64(b[8:])
	}
	keySize, data := uint64(order.Uint32(b[4:])), p[at:]
	if order.Uint32(b) != uint32(at-start) || keySize == 0 || keySize+valueSize > uint64(len(data)) {
		return it, false
	}
	it.key, it.value = data[:keySize], data[keySize:keySize+valueSize]
	return it, true
}

func (w *walker) freelist(id uint64) {
	p := w.page(id, 0)
	if p == nil {
		return
	}
	n, ids := uint64(count(p)), p[headerSize:]
	if n == longFreelist {
		n, ids = order.Uint64(ids), ids[8:]
	}
	if kind(p) != freelistPage || n > uint64(len(ids)/8) {
		w.damaged(id, "is not a list of free pages")
		return
	}
	for i := range n {
		w.claim(order.Uint64(ids[8*i:]))
	}
}
