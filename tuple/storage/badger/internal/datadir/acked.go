package datadir

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"
	"os"
)

// ackedFile holds the version of a transaction that was durable, and a
// checksum. It is what tells a log that a crash tore from one that has lost
// acknowledged writes. It is written after the sync and needs none of its own:
// when it is old, torn or absent, it only proves less.
const ackedFile = "ACKED"

// Acknowledge notes that every transaction up to version is durable.
func (d *Dir) Acknowledge(version uint64) {
	if d.acked == nil {
		return
	}
	data := binary.BigEndian.AppendUint64(make([]byte, 0, 8+crc32.Size), version)
	// The transaction is committed whether or not this is written.
	_, _ = d.acked.WriteAt(binary.BigEndian.AppendUint32(data, crc32.Checksum(data, castagnoli)), 0)
}

func (d *Dir) acknowledged() (uint64, error) {
	data, err := os.ReadFile(d.file(ackedFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	if len(data) != 8+crc32.Size || !checksummed(data) {
		return 0, nil
	}
	return binary.BigEndian.Uint64(data), nil
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksummed reports whether data ends with the CRC-32C of the rest.
func checksummed(data []byte) bool {
	end := len(data) - crc32.Size
	return crc32.Checksum(data[:end], castagnoli) == binary.BigEndian.Uint32(data[end:])
}
