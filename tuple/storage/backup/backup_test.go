package backup

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/tuplewood/tuplewood/tuple"
	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/badger"
	"github.com/tuplewood/tuplewood/tuple/storage/postgres"
	"github.com/tuplewood/tuplewood/tuple/storage/storagetest"
)

// What storagetest.Fill holds.
var filled = Summary{Stores: 3, Tuples: 3003, Records: 3, Changes: 5, Archived: 3}

var backends = map[string]func(testing.TB) storage.Backend{"Badger": onBadger, "PostgreSQL": onPostgres}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func onBadger(t testing.TB) storage.Backend {
	b, err := badger.Open("", badger.Options{})
	must(t, err)
	t.Cleanup(func() { must(t, b.Close()) })
	return b
}

func onPostgres(t testing.TB) storage.Backend {
	b, err := postgres.Open(t.Context(), storagetest.PostgresURL(t), postgres.Options{})
	must(t, err)
	t.Cleanup(func() { must(t, b.Close()) })
	return b
}

// move backs up one back end and restores it into another, checking all four summaries.
func move(t *testing.T, from, to storage.Backend, want Summary) {
	t.Helper()
	check := func(got Summary, err error) {
		t.Helper()
		if err != nil || got != want {
			t.Fatalf("got %+v, %v, want %+v", got, err, want)
		}
	}
	var file bytes.Buffer
	check(Write(t.Context(), &file, from))
	check(Verify(t.Context(), iotest.OneByteReader(bytes.NewReader(file.Bytes()))))
	check(Restore(t.Context(), iotest.DataErrReader(&file), to))
	check(VerifyBackend(t.Context(), to))
	storagetest.Equal(t, to, from)
}

func TestBadgerToPostgresAndBack(t *testing.T) {
	first, second, third := onBadger(t), onPostgres(t), onBadger(t)
	storagetest.Fill(t, first)
	move(t, first, second, filled)
	move(t, second, third, filled)
	storagetest.Equal(t, third, first)
}

func TestNoStores(t *testing.T) { move(t, onBadger(t), onBadger(t), Summary{}) }

// large returns a back end whose backup has several blocks.
func large(t *testing.T) (storage.Backend, Summary) {
	b, want := onBadger(t), filled
	storagetest.Fill(t, b)
	value := make([]byte, 5*maxBlock)
	_, _ = rand.NewChaCha8([32]byte{}).Read(value)
	must(t, b.Archive(t.Context(), "main", storage.ArchiveEdit{Put: []storage.Record{{Key: "large", Value: value}}}))
	want.Archived++
	return b, want
}

func TestEntriesSpanBlocks(t *testing.T) {
	b, want := large(t)
	move(t, b, onBadger(t), want)
}

// The file is never written again: every later version has to read it.
func TestFormat1(t *testing.T) {
	file, err := os.ReadFile("testdata/format1.backup")
	must(t, err)
	got, want := onBadger(t), onBadger(t)
	_, err = Restore(t.Context(), bytes.NewReader(file), got)
	must(t, err)
	storagetest.Fill(t, want)
	storagetest.Equal(t, got, want)
}

func TestDamageRestoresNothing(t *testing.T) {
	source, _ := large(t)
	var buffer bytes.Buffer
	_, err := Write(t.Context(), &buffer, source)
	must(t, err)
	file := buffer.Bytes()
	const header, block = len(magic) + 4, 4 + maxBlock + 4
	edit := func(at int, with string) []byte { return slices.Concat(file[:at], []byte(with), file[at+len(with):]) }
	for name, open := range backends {
		t.Run(name, func(t *testing.T) {
			target := open(t)
			for _, test := range []struct {
				file []byte
				want string
			}{
				{nil, "empty"},
				{[]byte("user,relation,object\n"), "not a Tuplewood backup"},
				{bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n")), "saved as text"},
				{edit(len(magic), "\x00\x00\x00\x02"), "format 2, and this version of Tuplewood reads formats up to 1"},
				{edit(header, "\xff\xff\xff\xff"), "impossible length"},
				{edit(header+3*block+9, "altered"), "fails its checksum"},
				{edit(len(file)-7, "altered"), "fails its checksum"},
				{slices.Concat(file[:header+block], file[header+2*block:]), "fails its checksum"},
				{file[:header+2*block], "cut short"},
				{file[:len(file)-1], "cut short"},
				{slices.Concat(file, []byte("\n")), "follows its end"},
				{slices.Concat(file, file), "follows its end"},
			} {
				_, err := Restore(t.Context(), bytes.NewReader(test.file), target)
				if err == nil || !strings.Contains(err.Error(), test.want) {
					t.Errorf("got %v, want an error with %q", err, test.want)
				}
				if stores, err := target.Stores(t.Context()); err != nil || len(stores) > 0 {
					t.Fatalf("after %q there are stores %v, %v", test.want, stores, err)
				}
			}
			_, err := Restore(t.Context(), bytes.NewReader(file), target)
			must(t, err)
			if _, err := Restore(t.Context(), bytes.NewReader(file), target); !errors.Is(err, storage.ErrExists) {
				t.Errorf("restoring over stores gave %v", err)
			}
			storagetest.Equal(t, target, source)
		})
	}
}

// craft makes a file with right checksums around whatever fill writes.
func craft(t testing.TB, fill func(*encoder) error) []byte {
	var file bytes.Buffer
	e := newEncoder(&file)
	must(t, fill(e))
	must(t, e.close())
	return file.Bytes()
}

func raw(entries []byte) func(*encoder) error {
	return func(e *encoder) error {
		_, err := e.deflate.Write(entries)
		return err
	}
}

var (
	someStore = storage.Store{ID: "a", Name: "name"}
	someTuple = tuple.Tuple{Object: "doc:a", Relation: "viewer", User: "user:b"}
)

func small(e *encoder) error {
	r := storage.Record{Key: "k", Value: []byte("v")}
	return errors.Join(e.Store(someStore, storage.Extent{Newest: 1}), e.Tuple(someTuple, time.UnixMicro(5)), e.Record(r),
		e.Part(storage.Part{Position: storage.Position{Revision: 1}, Last: true, Writes: []tuple.Tuple{someTuple}}), e.Archived(r))
}

func TestEveryBitAndEveryLengthIsChecked(t *testing.T) {
	file := craft(t, small)
	_, err := Verify(t.Context(), bytes.NewReader(file))
	must(t, err)
	for i := range file {
		if _, err := Verify(t.Context(), bytes.NewReader(file[:i])); !errors.Is(err, storage.ErrCorrupt) {
			t.Fatalf("the first %d bytes gave %v", i, err)
		}
		for bit := range 8 {
			file[i] ^= 1 << bit
			if _, err := Verify(t.Context(), bytes.NewReader(file)); err == nil {
				t.Fatalf("bit %d of byte %d is not checked", bit, i)
			}
			file[i] ^= 1 << bit
		}
	}
}

func TestWrongContentsUnderRightChecksums(t *testing.T) {
	part := func(revision uint64, last bool) storage.Part {
		return storage.Part{Position: storage.Position{Revision: revision}, Last: last}
	}
	withLog := func(log storage.Extent, parts ...storage.Part) func(*encoder) error {
		return func(e *encoder) error {
			err := e.Store(someStore, log)
			for _, p := range parts {
				err = errors.Join(err, e.Part(p))
			}
			return err
		}
	}
	for name, fill := range map[string]func(*encoder) error{
		"no store":          func(e *encoder) error { return e.Tuple(someTuple, time.Time{}) },
		"a store twice":     func(e *encoder) error { return errors.Join(small(e), small(e)) },
		"out of order":      func(e *encoder) error { return errors.Join(small(e), e.Tuple(someTuple, time.Time{})) },
		"an empty key":      func(e *encoder) error { return errors.Join(small(e), e.Archived(storage.Record{})) },
		"a gap in the log":  withLog(storage.Extent{Newest: 3}, part(1, true), part(3, true)),
		"a short log":       withLog(storage.Extent{Newest: 2}, part(1, true)),
		"half a change":     withLog(storage.Extent{Newest: 1}, part(1, false)),
		"trimmed too far":   withLog(storage.Extent{Newest: 1, Trimmed: 2}),
		"an unknown entry":  raw([]byte{9, 0}),
		"a short store":     raw([]byte{1, 2, 5, 'a'}),
		"too many tuples":   raw([]byte{2, 5, 0xff, 0xff, 0xff, 0xff, 0x7f}),
		"a length unmet":    raw(binary.AppendUvarint([]byte{3}, maxEntry)),
		"a length too long": raw(binary.AppendUvarint([]byte{3}, 1<<62)),
	} {
		file := craft(t, fill)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Verify(t.Context(), bytes.NewReader(file))
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, storage.ErrCorrupt) || used > 8<<20 {
			t.Errorf("%s: got %v, after allocating %d bytes", name, err, used)
		}
	}
}

type fullDisk struct {
	bytes.Buffer
	room int
}

var errFull = errors.New("disk full")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.Len()+len(p) > d.room {
		return 0, errFull
	}
	return d.Buffer.Write(p)
}

func TestFailingFiles(t *testing.T) {
	source, _ := large(t)
	var whole bytes.Buffer
	_, err := Write(t.Context(), &whole, source)
	must(t, err)
	for _, room := range []int{0, 2 * maxBlock, whole.Len() - 1} {
		disk := &fullDisk{room: room}
		if _, err := Write(t.Context(), disk, source); !errors.Is(err, errFull) {
			t.Errorf("Write with room for %d bytes gave %v", room, err)
		}
		if _, err := Verify(t.Context(), disk); !errors.Is(err, storage.ErrCorrupt) {
			t.Errorf("Verify of what fitted in %d bytes gave %v", room, err)
		}
		failing := io.MultiReader(bytes.NewReader(whole.Bytes()[:room]), iotest.ErrReader(errFull))
		if _, err := Verify(t.Context(), failing); !errors.Is(err, errFull) || errors.Is(err, storage.ErrCorrupt) {
			t.Errorf("a read that failed after %d bytes gave %v", room, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Verify(ctx, &whole); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled Verify gave %v", err)
	}
}

// The input goes beneath the checksums, which would otherwise stop all of it.
func FuzzEntries(f *testing.F) {
	d, err := newDecoder(bytes.NewReader(craft(f, small)))
	must(f, err)
	entries, err := io.ReadAll(d.entries)
	must(f, err)
	f.Add(entries)
	f.Fuzz(func(t *testing.T, entries []byte) {
		if _, err := Verify(t.Context(), bytes.NewReader(craft(t, raw(entries)))); err != nil && !errors.Is(err, storage.ErrCorrupt) {
			t.Fatal(err)
		}
	})
}
