package postgres

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/oklog/ulid/v2"

	"github.com/tuplewood/tuplewood/tuple/storage"
)

// A tx is a writing transaction. Statements wait in a queue for the next round trip.
type tx struct {
	queued []statement

	mu    sync.Mutex // guards the rest, which renewing the lease also uses
	conn  conn
	err   error // the first failure, or errEnded
	renew *time.Timer
}

var errEnded = errors.New("the transaction has ended")

func (t *tx) queue(statements ...statement) { t.queued = append(t.queued, statements...) }

// run sends the queue and then the statements.
func (t *tx) run(ctx context.Context, statements ...statement) error {
	statements, t.queued = append(t.queued, statements...), nil
	if len(statements) == 0 {
		return nil
	}
	return t.use(func(c conn) error { return c.run(ctx, statements...) })
}

func (t *tx) use(call func(conn) error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.err == nil {
		t.err = call(t.conn)
	}
	return t.err
}

// keepAlive renews the lease until the transaction fails or ends.
func (t *tx) keepAlive(ctx context.Context, every time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.renew = time.AfterFunc(every, func() {
		_ = t.use(func(c conn) error { // the next statement reports a failure
			defer t.renew.Reset(every)
			return c.run(ctx, sql("SELECT 1"))
		})
	})
}

// end takes the connection back from keepAlive, and returns any failure so far.
func (t *tx) end() (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.renew.Stop()
	err, t.err = t.err, errEnded
	return err
}

// attempt runs body in a transaction, and commits it along with what body
// leaves queued. If unsure, the error leaves open whether it committed.
func (b *backend) attempt(ctx context.Context, p *pool, body func(*tx) error) (unsure bool, err error) {
	err = p.with(ctx, func(c conn) error {
		t := &tx{conn: c}
		t.queue(sql("BEGIN ISOLATION LEVEL READ COMMITTED"), b.forWrites)
		t.keepAlive(context.WithoutCancel(ctx), b.timeouts.lease/5)
		defer t.end() //nolint:errcheck // For early returns and panics.
		if err := body(t); err != nil {
			return err
		}
		if err := t.end(); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		// From here on, giving up would only hide the outcome.
		err := c.run(context.WithoutCancel(ctx), append(t.queued, sql("COMMIT"))...)
		refused := !c.pg.IsClosed() && (c.pg.TxStatus() == 'E' || kindOf(err) == conflict)
		unsure = err != nil && !refused
		return err
	})
	return unsure, err
}

// maintain is for transactions that are safe to repeat, and whose outcome nobody needs.
func (b *backend) maintain(ctx context.Context, p *pool, body func(*tx) error) error {
	return retry(ctx, b.evictSilent, func() error {
		_, err := b.attempt(ctx, p, body)
		return err
	})
}

// write commits body at most once, and every error but [storage.ErrInDoubt]
// means that it did not. Body must make a round trip, so that a connection
// that died while idle fails before there is anything to doubt.
func (b *backend) write(ctx context.Context, p *pool, body func(*tx) error) error {
	return retry(ctx, b.evictSilent, func() error {
		receipt := ulid.MustNew(ulid.Now(), rand.Reader)
		var sent time.Time
		unsure, err := b.attempt(ctx, p, func(t *tx) error {
			err := body(t)
			t.queue(sql("INSERT INTO tuplewood_receipts VALUES ($1, true, clock_timestamp())", bytea(receipt[:])))
			sent = time.Now().Round(0) // the wall clock goes on while a machine is suspended
			return err
		})
		if !unsure {
			return err
		}
		committed, settleErr := b.settle(context.WithoutCancel(ctx), receipt)
		switch {
		case settleErr != nil || !committed && time.Since(sent) > receiptLife/2:
			// The cause is quoted, not wrapped: it would match errors that mean "not committed".
			return fmt.Errorf("%w: %s", storage.ErrInDoubt, err.Error())
		case committed:
			b.logger.Warn("a commit succeeded, though its reply was lost", "cause", err)
			return nil
		}
		return err
	})
}

// receiptLife is how long a receipt is kept.
const receiptLife = time.Hour

// settle finds out whether the transaction with this receipt committed, and
// makes that final. It writes in either case, so that its own commit waits
// until the first one is durable, on standbys too.
func (b *backend) settle(ctx context.Context, receipt ulid.ULID) (committed bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, b.timeouts.settle)
	defer cancel()
	for {
		err = b.maintain(ctx, b.short, func(t *tx) error {
			return t.run(ctx, sql(`INSERT INTO tuplewood_receipts AS r VALUES ($1, false, clock_timestamp())
				ON CONFLICT (key) DO UPDATE SET committed = r.committed RETURNING committed`, bytea(receipt[:])).
				each(func(r row) { committed = r.bool(0) }))
		})
		if err == nil || ctx.Err() != nil {
			return committed, err
		}
		pause(ctx, b.timeouts.settle/200)
	}
}

// evictSilent ends transactions of ours whose lease has run out in the middle
// of a message or a COPY, where none of the server's own timeouts applies.
func (b *backend) evictSilent(ctx context.Context) {
	err := b.short.once(ctx, sql(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE datname = current_database() AND usename = session_user AND application_name = $1
		AND xact_start IS NOT NULL AND wait_event IN ('ClientRead', 'ClientWrite')
		AND state_change < clock_timestamp() - $2 * interval '1 millisecond'`,
		text(writerName), bigint(b.timeouts.lease.Milliseconds())).
		each(func(row) { b.logger.Warn("ended the transaction of a node that had fallen silent") }))
	if err != nil {
		b.logger.Debug("cannot look for silent nodes", "error", err)
	}
}
