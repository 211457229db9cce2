package auth

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const watchEvery = time.Second

// A Keyring holds the keys of a keys file. It is safe for concurrent use.
//
// Whatever happens to the file, a Keyring accepts only secrets that the file
// has held. One that cannot be read leaves the keys as they were, and one that
// is emptied revokes them all.
type Keyring struct {
	path    string
	log     *slog.Logger
	current atomic.Pointer[keySet]

	mu    sync.Mutex // orders reloads, and guards tried
	tried reading    // the last that was applied or refused
}

// A reading identifies one state of the file.
type reading struct {
	sum    digest
	failed bool
}

// OpenKeyring reads a keys file, which must hold at least one key. The logger,
// which may be nil, is told of each reload and of each that fails.
func OpenKeyring(path string, logger *slog.Logger) (*Keyring, error) {
	if logger == nil {
		logger = slog.New(slog.DiscardHandler)
	}
	k := &Keyring{path: path, log: logger.With("file", path)}
	if err := k.apply(readKeysFile(path)); err != nil {
		return nil, err
	}
	if len(k.current.Load().keys) == 0 {
		return nil, fmt.Errorf("keys file %s has no keys: add a line NAME SCOPE SECRET [STORE]", path)
	}
	return k, nil
}

// Lookup returns the key with a secret. It costs one SHA-256 and allocates
// nothing. Only hashes are compared, so its time says nothing of how near a
// guess came to a secret.
func (k *Keyring) Lookup(secret string) (Key, bool) {
	if len(secret) > maxSecret {
		return Key{}, false
	}
	var buffer [maxSecret]byte
	key, ok := k.current.Load().keys[sha256.Sum256(append(buffer[:0], secret...))]
	return key, ok
}

// Reload reads the file now, and logs the outcome. After an error the keys are
// as they were.
func (k *Keyring) Reload() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.report(k.apply(readKeysFile(k.path)))
}

// Watch reloads the file within two seconds of each change, until ctx ends.
//
// It compares contents, so it follows a file that is renamed over or is behind
// a symbolic link. It waits for two equal readings, since a line that is half
// written may lack its store.
func (k *Keyring) Watch(ctx context.Context) {
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	var previous reading
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			previous = k.poll(previous)
		}
	}
}

func (k *Keyring) poll(previous reading) reading {
	k.mu.Lock()
	defer k.mu.Unlock()
	data, err := readKeysFile(k.path)
	now := reading{sha256.Sum256(data), err != nil}
	if now == previous && now != k.tried {
		_ = k.report(k.apply(data, err)) // the log is the only one to tell
	}
	return now
}

// apply takes the results of readKeysFile.
func (k *Keyring) apply(data []byte, err error) error {
	k.tried = reading{sha256.Sum256(data), err != nil}
	var set *keySet
	if err == nil {
		set, err = parseKeys(data)
	}
	if err != nil {
		return fmt.Errorf("keys file %s: %w", k.path, err)
	}
	if len(set.weak) > 0 {
		k.log.Warn("some secrets are short enough to guess", "count", len(set.weak), "first_line", set.weak[0])
	}
	k.current.Store(set)
	return nil
}

func (k *Keyring) report(err error) error {
	switch count := len(k.current.Load().keys); {
	case err != nil:
		k.log.Error("keys not reloaded: the previous ones stay in force", "error", err)
	case count == 0:
		k.log.Warn("the keys file is empty: every key is now refused")
	default:
		k.log.Info("keys reloaded", "keys", count)
	}
	return err
}
