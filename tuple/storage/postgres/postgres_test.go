package postgres

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tuplewood/tuplewood/tuple"
	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/storagetest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func node(t testing.TB, url string, adjust ...func(*timeouts)) *backend {
	t.Helper()
	limits := defaultTimeouts
	for _, f := range adjust {
		f(&limits)
	}
	b, err := open(t.Context(), url, Options{}, limits)
	must(t, err)
	t.Cleanup(func() { must(t, b.Close()) })
	return b
}

// withStore adds the empty store "s".
func withStore(t testing.TB, b *backend) *backend {
	t.Helper()
	must(t, b.CreateStore(t.Context(), storage.Store{ID: "s", Name: "s"}, true))
	return b
}

// add plans a change of count new tuples.
func add(count int) storage.Plan {
	return func(newest uint64, _ storage.LogReader) (storage.Batch, error) {
		return storage.Batch{Changes: []storage.Change{{Revision: newest + 1, Time: time.Now(), Writes: tuplesOf(newest+1, count)}}}, nil
	}
}

func tuplesOf(revision uint64, count int) func(func(tuple.Tuple) bool) {
	return func(yield func(tuple.Tuple) bool) {
		for i := range count {
			object := "document:" + strconv.Itoa(i*7919%1_000_003)
			if !yield(tuple.Tuple{Object: object, Relation: "viewer", User: "user:" + strconv.FormatUint(revision, 10) + "-" + strconv.Itoa(i)}) {
				return
			}
		}
	}
}

func wantStore(t testing.TB, b storage.Backend, revision uint64, tuples int) {
	t.Helper()
	count := 0
	got, err := b.Load(t.Context(), "s", func(tuple.Tuple) { count++ }, func(storage.Record) {})
	if err != nil || got != revision || count != tuples {
		t.Fatalf("got %d tuples at revision %d, %v, want %d at %d", count, got, err, tuples, revision)
	}
}

func execute(t testing.TB, b *backend, text string) {
	t.Helper()
	must(t, b.short.once(t.Context(), sql(text)))
}

func number(t testing.TB, b *backend, query string) (n int64) {
	t.Helper()
	must(t, b.short.once(t.Context(), sql(query).each(func(r row) { n = r.int(0) })))
	return n
}

func TestSuite(t *testing.T) {
	t.Parallel()
	storagetest.Run(t, storagetest.PostgresURL, func(url string) (storage.Backend, error) {
		return Open(context.Background(), url, Options{})
	})
}

func TestManyOpenAtOnce(t *testing.T) {
	url := storagetest.PostgresURL(t)
	var group errgroup.Group
	for i := range 8 {
		group.Go(func() error {
			b, err := Open(t.Context(), url, Options{})
			if err != nil {
				return err
			}
			defer b.Close()
			return b.CreateStore(t.Context(), storage.Store{ID: strconv.Itoa(i)}, false)
		})
	}
	must(t, group.Wait())
	if stores, err := node(t, url).Stores(t.Context()); err != nil || len(stores) != 8 {
		t.Fatalf("got %v, %v, want 8 stores", stores, err)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	url := storagetest.PostgresURL(t)
	running := withStore(t, node(t, url))
	execute(t, running, "UPDATE tuplewood_format SET version = version + 1")
	_, opening := Open(t.Context(), url, Options{})
	for _, err := range []error{opening, running.Commit(t.Context(), "s", add(1)), running.CreateStore(t.Context(), storage.Store{ID: "t"}, false)} {
		if err == nil || !strings.Contains(err.Error(), "upgrade Tuplewood") {
			t.Errorf("got %v, want advice to upgrade", err)
		}
	}
}

func TestErrorsHideThePassword(t *testing.T) {
	u, err := url.Parse(storagetest.PostgresURL(t))
	must(t, err)
	for _, format := range []string{
		"postgres://u:hunter@two@%s/db", "postgres://u:1/hunter@%s/db", "postgres://u:hunter%%zz@%s/db",
		"postgre://u:hunter@%s/db?sslmode=disable", "postgres://u:hunter@%s/db?sslmode=sometimes",
	} {
		if _, err := parseURL(fmt.Sprintf(format, u.Host), defaultTimeouts); !errors.Is(err, errURL) {
			t.Errorf("%s: got %v", format, err)
		}
	}
	for format, want := range map[string]string{
		"postgres://tuplewood:hunter@%s/postgres?sslmode=disable":                        "password authentication failed",
		"postgres://%s/postgres?user=tuplewood&password=hunter&sslmode=disable":          "password authentication failed",
		"postgres://u:hunter@%s/db?sslmode=verify-full&sslrootcert=testdata/no-such.pem": "no-such.pem",
	} {
		_, err := Open(t.Context(), fmt.Sprintf(format, u.Host), Options{})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(fmt.Sprintf("%v %#v", err, err), "hunter") {
			t.Errorf("%s: got %v, want %q and no password", format, err, want)
		}
	}
}

func TestReadOnlyServerIsRefused(t *testing.T) {
	_, err := Open(t.Context(), storagetest.PostgresURL(t)+"&default_transaction_read_only=on", Options{})
	wantError(t, err, storage.ErrUnavailable)
}

func TestDamageIsNoticed(t *testing.T) {
	ctx := t.Context()
	b := withStore(t, node(t, storagetest.PostgresURL(t)))
	for range 4 {
		must(t, b.Commit(ctx, "s", add(2)))
	}
	follow := func(from uint64) error {
		return b.Log(ctx, "s", storage.Position{Revision: from}, func(storage.Part) bool { return true })
	}
	execute(t, b, "DELETE FROM tuplewood_log WHERE key = (SELECT key FROM tuplewood_log ORDER BY key OFFSET 1 LIMIT 1)")
	wantError(t, follow(1), storage.ErrCorrupt)
	must(t, follow(3))
	execute(t, b, "DELETE FROM tuplewood_log WHERE key = (SELECT key FROM tuplewood_log ORDER BY key DESC LIMIT 1)")
	wantError(t, follow(3), storage.ErrCorrupt)

	for _, damage := range []string{"UPDATE tuplewood_tuples SET key = key || 'x'", "UPDATE tuplewood_tuples SET value = ''", "DELETE FROM tuplewood_tuples"} {
		execute(t, b, damage)
		_, err := b.Load(ctx, "s", func(tuple.Tuple) {}, func(storage.Record) {})
		wantError(t, err, storage.ErrCorrupt)
	}
}

func TestInexactChangeIsRefused(t *testing.T) {
	b := withStore(t, node(t, storagetest.PostgresURL(t)))
	must(t, b.Commit(t.Context(), "s", add(2)))
	for _, change := range []storage.Change{{Revision: 2, Writes: tuplesOf(1, 1)}, {Revision: 2, Writes: tuplesOf(1, 2000)}, {Revision: 2, Deletes: tuplesOf(1, 3)}} {
		err := b.Commit(t.Context(), "s", func(uint64, storage.LogReader) (storage.Batch, error) {
			return storage.Batch{Changes: []storage.Change{change}}, nil
		})
		if err == nil || !strings.Contains(err.Error(), "not stored") {
			t.Errorf("got %v", err)
		}
		wantStore(t, b, 1, 2)
	}
}

func TestHousekeepingOnManyNodes(t *testing.T) {
	ctx, url := t.Context(), storagetest.PostgresURL(t)
	b := withStore(t, node(t, url))
	storagetest.Fill(t, b)
	for range 3 {
		must(t, b.Commit(ctx, "s", add(1)))
	}
	for _, id := range []string{"main", "empty", "δεύτερο"} {
		must(t, b.DeleteStore(ctx, id))
	}
	execute(t, b, "UPDATE tuplewood_deleted SET deleted = deleted - interval '2 hours'")
	execute(t, b, "UPDATE tuplewood_receipts SET made = made - interval '2 hours'")
	must(t, b.Commit(ctx, "s", add(1)))
	var group errgroup.Group
	for range 3 {
		other := node(t, url)
		group.Go(func() error { return errors.Join(other.TrimLog(ctx, "s", time.Now().Add(time.Hour)), other.sweep(ctx)) })
	}
	must(t, group.Wait())
	b.stop()
	b.workers.Wait()
	must(t, b.sweep(ctx))
	for table, want := range map[string]int64{"tuples": 4, "records": 0, "log": 0, "archive": 0, "deleted": 0, "receipts": 1} {
		if got := number(t, b, "SELECT count(*) FROM tuplewood_"+table); got != want {
			t.Errorf("%s has %d rows, want %d", table, got, want)
		}
	}
	wantStore(t, b, 4, 4)
}

func TestWritersDoNotStarveReaders(t *testing.T) {
	ctx := t.Context()
	b := withStore(t, node(t, storagetest.PostgresURL(t)+"&pool_max_conns=1"))
	must(t, b.Commit(ctx, "s", add(1)))
	must(t, b.Commit(ctx, "s", func(newest uint64, log storage.LogReader) (storage.Batch, error) {
		wantStore(t, b, 1, 1)
		if revisions, err := b.Revisions(ctx, []string{"s"}); err != nil || revisions["s"] != 1 {
			t.Errorf("got %v, %v", revisions, err)
		}
		must(t, b.Log(ctx, "s", storage.Position{Revision: 1}, func(storage.Part) bool { return true }))
		return add(1)(newest, log)
	}))
}

func TestThroughPgBouncer(t *testing.T) {
	t.Parallel()
	cluster := storagetest.StartPostgres(t, "fsync=off", "default_transaction_isolation=serializable")
	url := cluster.PgBouncer(t)
	admin := node(t, url)
	a, b := withStore(t, node(t, url)), node(t, url)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	if err := a.listen(ctx, func(string) {}); !errors.Is(err, errPooled) {
		t.Errorf("listening through a pooler gave %v", err)
	}
	var group errgroup.Group
	for _, writer := range []*backend{a, b, a, b} {
		group.Go(func() (err error) {
			for i := 0; i < 10 && err == nil; i++ {
				_, err = writer.Revisions(ctx, []string{"s"})
				err = errors.Join(err, writer.Commit(ctx, "s", add(1)))
			}
			return errors.Join(err, writer.Commit(ctx, "s", add(1500)))
		})
	}
	must(t, group.Wait())
	wantStore(t, b, 44, 40+6000)
	must(t, a.DeleteStore(ctx, "s"))

	storagetest.Fill(t, a)
	storagetest.Equal(t, b, node(t, cluster.URL()))
	for range 10 {
		const left = `SELECT (SELECT count(*) FROM pg_settings WHERE source = 'session' AND name <> 'application_name' AND setting <> reset_val) +
			(SELECT count(*) FROM pg_prepared_statements) + (SELECT count(*) FROM pg_listening_channels())`
		if n := number(t, admin, left); n != 0 {
			t.Fatalf("%d pieces of session state were left on a pooled connection", n)
		}
	}
}
