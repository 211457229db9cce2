package kv

import "errors"

// bulkKeys bounds a bulk transaction, and so how long an update waits for one.
const bulkKeys = 4096

// A bulk fills one transaction while the one before is being synced.
type bulk struct {
	db       *DB
	txn      *Txn // nil between transactions
	keys     int
	inFlight chan error // nil if none is
}

// Bulk makes any number of writes durable, in as many transactions as they
// take. After an error or a crash, the writes up to some point have been made.
func (db *DB) Bulk(fill func(Writer) error) error {
	b := &bulk{db: db}
	err := fill(b)
	if err == nil {
		err = b.send()
	}
	if last := b.wait(); err == nil {
		err = last
	}
	return err
}

func (b *bulk) Set(key, value []byte) error {
	return b.write(func(t *Txn) error { return t.Set(key, value) })
}

func (b *bulk) Delete(key []byte, size int) error {
	return b.write(func(t *Txn) error { return t.Delete(key, size) })
}

func (b *bulk) write(to func(*Txn) error) error {
	if b.txn != nil && b.keys < bulkKeys {
		b.keys++
		if err := to(b.txn); !errors.Is(err, ErrTooBig) {
			return err
		}
	}
	err := b.send()
	if err == nil {
		b.txn, err = b.db.begin()
	}
	if err != nil {
		return err
	}
	b.keys = 1
	return to(b.txn)
}

func (b *bulk) send() error {
	if err := b.wait(); err != nil || b.txn == nil {
		return err
	}
	txn, result := b.txn, make(chan error, 1)
	b.txn, b.inFlight = nil, result
	go func() { result <- b.db.commit(txn) }()
	return nil
}

func (b *bulk) wait() error {
	if b.inFlight == nil {
		return nil
	}
	result := b.inFlight
	b.inFlight = nil
	return <-result
}
