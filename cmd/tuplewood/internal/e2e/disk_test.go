package e2e

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// refusesWritesAndAnswers is how a server that holds the tuples behaves on a full disk.
func refusesWritesAndAnswers(s *server, docs store, tuples []string) {
	s.t.Helper()
	s.refuses(docs.add("doc:new#viewer@user:ann"), "disk_full")
	s.refuses(docs.importing("", viewers(9_000_000, 10_000)), "disk_full")
	s.answers(docs, "doc:new#viewer@user:ann", false)
	s.answers(docs, tuples[0], true)
	s.holds(docs, tuples)
}

func TestBelowTheFloorOfFreeSpaceChecksGoOn(t *testing.T) {
	t.Parallel()
	data, tuples := t.TempDir(), viewers(0, 100)
	s := start(t, "--data", data)
	docs := s.create("docs", docsModel)
	s.do(docs.importing("", tuples))
	s.kill()
	refusesWritesAndAnswers(start(t, "--data", data, "--min-free-space", "900000GiB"), docs, tuples)
}

func TestOnAFullDiskChecksGoOn(t *testing.T) {
	t.Parallel()
	disk := smallDisk(t)
	hog, flags := filepath.Join(disk, "hog"), []string{"--data", filepath.Join(disk, "data"), "--min-free-space", "1MiB"}
	must(t, os.WriteFile(hog, make([]byte, 57<<20), 0o600))
	s := start(t, flags...)
	docs := s.create("docs", docsModel)
	var tuples []string
	for {
		more := viewers(len(tuples), 10_000)
		got, err := s.send(docs.importing("", more))
		if err == nil && got.field("code") == "disk_full" && len(tuples) > 0 {
			break
		}
		if err != nil || got.status != http.StatusOK {
			t.Fatalf("after %d tuples: %v, %v", len(tuples), got, err)
		}
		tuples = append(tuples, more...)
	}
	s.holds(docs, tuples)
	s.do(post("/verify", "")) // waits for the last import to be applied

	// Another program takes the last byte.
	if err := os.WriteFile(hog+"2", make([]byte, 160<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
	refusesWritesAndAnswers(s, docs, tuples)
	s.kill()
	s = start(t, flags...)
	refusesWritesAndAnswers(s, docs, tuples)

	must(t, errors.Join(os.Remove(hog), os.Remove(hog+"2")))
	s.do(docs.add("doc:new#viewer@user:ann"))
	s.kill()
	s = start(t, flags...)
	s.holds(docs, tuples, []string{"doc:new#viewer@user:ann"})
	s.do(post("/verify", ""))
}

func TestACorruptedTableGivesAnErrorAndNoWrongAnswer(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	s := start(t, "--data", data)
	// Losing the ban would grant access.
	docs, tuples := s.create("docs", docsModel), append(viewers(0, 5000), "doc:d0#banned@user:u0")
	s.do(docs.importing("", tuples))
	s.stop()
	tables, err := filepath.Glob(filepath.Join(data, "*.sst"))
	if err != nil || len(tables) == 0 {
		t.Fatalf("no table was written: %v", err)
	}
	table := slices.Max(tables)
	whole, err := os.ReadFile(table)
	must(t, err)
	flipped := func(at int) []byte { return slices.Concat(whole[:at], []byte{^whole[at]}, whole[at+1:]) }
	ban := strings.Index(string(whole), "banned\x07user:u0")
	if ban < 0 {
		ban = strings.Index(string(whole), "user:u0")
	}

	for name, damaged := range map[string][]byte{
		"the ban": flipped(ban), "the middle": flipped(len(whole) / 2), "the index": flipped(len(whole) - 40),
		"the end": flipped(len(whole) - 1), "cut short": whole[:len(whole)/2], "emptied": nil,
	} {
		must(t, os.WriteFile(table, damaged, 0o600))
		s := launch(t, "--data", data)
		if s.listens() || !strings.Contains(s.log(), "damaged") || !strings.Contains(s.log(), filepath.Base(table)) {
			t.Fatalf("%s: the server should end, and name the damaged file:\n%s", name, s.log())
		}
		if out, err := command(t, "verify", "--data", data).CombinedOutput(); err == nil || !strings.Contains(string(out), "damaged") {
			t.Fatalf("%s: verify: %v\n%s", name, err, out)
		}
	}

	// Refusing changed nothing. Now the damage comes while the server runs.
	must(t, os.WriteFile(table, whole, 0o600))
	s = start(t, "--data", data)
	file, err := os.OpenFile(table, os.O_WRONLY, 0)
	must(t, err)
	_, err = file.WriteAt([]byte{^whole[ban]}, int64(ban))
	must(t, errors.Join(err, file.Close()))
	s.refuses(post("/verify", ""), "data_loss")
	if command(t, "backup", "--server", s.url, filepath.Join(t.TempDir(), "backup")).Run() == nil {
		t.Fatal("damaged data was backed up")
	}
	s.answers(docs, tuples[0], false)
	s.answers(docs, tuples[1], true)
	s.holds(docs, tuples)
}
