package store

import (
	"encoding/binary"
	"hash/maphash"
)

// entry is the catalogue's line for one subject. Its key is the slot of its
// first record, not its ID: new entries then go to the end of the tree, in
// full pages, whatever the IDs, and a walk reads the slots in order.
type entry struct {
	id      []byte
	records []entryRecord
	sum     uint32 // of the encoding
}

type entryRecord struct {
	slot     uint32
	labelSum uint32
	finger   []byte
}

func entryKey(slot uint32) []byte { return binary.BigEndian.AppendUint32(nil, slot) }

// encode returns the entry's value and sets its checksum.
func (e *entry) encode() []byte {
	b := make([]byte, 4, 32+len(e.id))
	b = append(append(b, byte(len(e.id)-1)), e.id...)
	for _, r := range e.records {
		b = le.AppendUint32(le.AppendUint32(b, r.slot), r.labelSum)
		b = append(append(b, byte(len(r.finger))), r.finger...)
	}
	e.sum = checksum(0, b[4:])
	le.PutUint32(b, e.sum)
	return b
}

// decode reports whether key and value are a sound entry, which then points into value.
func (e *entry) decode(key, value []byte) bool {
	if len(key) != 4 || len(value) < 5 {
		return false
	}
	e.sum = le.Uint32(value)
	idEnd := 5 + int(value[4]) + 1
	if checksum(0, value[4:]) != e.sum || idEnd >= len(value) {
		return false
	}
	e.id, e.records = value[5:idEnd], e.records[:0]
	for b := value[idEnd:]; len(b) > 0; {
		if len(b) < 9 || len(b) < 9+int(b[8]) || b[8] > maxFinger || len(e.records) == maxRecords {
			return false
		}
		end := 9 + int(b[8])
		e.records = append(e.records, entryRecord{le.Uint32(b), le.Uint32(b[4:]), b[9:end]})
		b = b[end:]
	}
	return e.records[0].slot == binary.BigEndian.Uint32(key)
}

// idHash stands for an ID in memory: 128 bits under seeds that no one outside
// the process knows, and nothing for the collector to trace.
type idHash [2]uint64

var idSeeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func hashID(id []byte) idHash {
	return idHash{maphash.Bytes(idSeeds[0], id), maphash.Bytes(idSeeds[1], id)}
}

// directory gives the key of each subject's entry.
type directory map[idHash]uint32

func (d directory) add(entries ...entry) {
	for _, e := range entries {
		d[hashID(e.id)] = e.records[0].slot
	}
}
