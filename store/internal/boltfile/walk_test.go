package boltfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func key(i int) []byte { return binary.BigEndian.AppendUint32(make([]byte, 400), uint32(i)) }

// change applies fn to the bucket of a file, and returns the file.
func change(t testing.TB, path string, fn func(*bolt.Bucket)) []byte {
	db, err := bolt.Open(path, 0o600, &bolt.Options{PageSize: PageSize, NoSync: true, NoGrowSync: true})
	check(t, err)
	check(t, db.Update(func(tx *bolt.Tx) error {
		b, err := tx.CreateBucketIfNotExists([]byte("b"))
		if err == nil {
			fn(b)
		}
		return err
	}))
	check(t, db.Close())
	file, err := os.ReadFile(path)
	check(t, err)
	return file
}

func read(file []byte) (map[string]string, error) {
	got := map[string]string{}
	return got, Walk(bytes.NewReader(file), int64(len(file)), "b", func(k, v []byte) error {
		got[string(k)] = string(v)
		return nil
	})
}

// Long keys make the tree three levels deep; it then shrinks back into its parent.
func TestReadsWhatBoltWrites(t *testing.T) {
	path, rng, want := filepath.Join(t.TempDir(), "db"), rand.New(rand.NewPCG(1, 1)), map[string]string{}
	for round := range 60 {
		file := change(t, path, func(b *bolt.Bucket) {
			for range round * 8 {
				if k := key(rng.IntN(1000)); rng.IntN(50) > round {
					v := bytes.Repeat([]byte{byte(round)}, []int{0, 40, 40, 40, 9000}[rng.IntN(5)])
					check(t, b.Put(k, v))
					want[string(k)] = string(v)
				} else {
					check(t, b.Delete(k))
					delete(want, string(k))
				}
			}
		})
		if got, err := read(file); err != nil || !maps.Equal(got, want) {
			t.Fatalf("round %d: %d keys of %d, error %v", round, len(got), len(want), err)
		}
		check(t, CheckPaths(bytes.NewReader(file), int64(len(file)), "b", [][]byte{key(0), key(round * 9)}))
	}
}

func deepFile(t testing.TB) []byte {
	return change(t, filepath.Join(t.TempDir(), "db"), func(b *bolt.Bucket) {
		for i := range 56 {
			check(t, b.Put(key(i), []byte("value")))
		}
	})
}

// Every bit of the page headers and the first items either is noticed, or leaves all keys in reach.
func TestFlippedStructure(t *testing.T) {
	file := deepFile(t)
	want, err := read(file)
	check(t, err)
	var all [][]byte
	for i := range len(want) {
		all = append(all, key(i))
	}
	for page := 2 * PageSize; page < len(file); page += PageSize {
		for bit := range 8 * (headerSize + itemSize) {
			file[page+bit/8] ^= 1 << (bit % 8)
			got, err := read(file)
			if _, damaged := errors.AsType[*DamageError](err); !damaged && (err != nil || !maps.Equal(got, want)) {
				t.Fatalf("bit %d of page %d: %d keys, error %v", bit, page/PageSize, len(got), err)
			}
			if !maps.Equal(got, want) && CheckPaths(bytes.NewReader(file), int64(len(file)), "b", all) == nil && bit/8 < headerSize {
				t.Fatalf("bit %d of page %d passes CheckPaths", bit, page/PageSize)
			}
			file[page+bit/8] ^= 1 << (bit % 8)
		}
	}
}

func TestCycle(t *testing.T) {
	sound, branches := deepFile(t), 0
	for page := 2 * PageSize; page < len(sound); page += PageSize {
		file := bytes.Clone(sound)
		if p := file[page:]; kind(p) == branchPage {
			branches++
			copy(p[headerSize+8:], p[:8]) // its first child is itself
			first, _ := itemAt(p, 0, headerSize+count(p)*itemSize)
			if _, err := read(file); err == nil || CheckPaths(bytes.NewReader(file), int64(len(file)), "b", [][]byte{first.key}) == nil {
				t.Errorf("a cycle at page %d went unnoticed", page/PageSize)
			}
		}
	}
	if branches < 3 {
		t.Errorf("only %d branches", branches)
	}
}

func FuzzWalk(f *testing.F) {
	sound := deepFile(f)
	f.Add(uint(2*PageSize), []byte{0xff, 0xff})
	f.Fuzz(func(t *testing.T, at uint, patch []byte) {
		file := bytes.Clone(sound)
		copy(file[at%uint(len(file)):], patch)
		_, err := read(file)
		if _, damaged := errors.AsType[*DamageError](err); err != nil && !damaged {
			t.Fatal(err)
		}
	})
}
