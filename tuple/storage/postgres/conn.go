package postgres

import (
	"bytes"
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
)

type pool struct {
	conns *pgxpool.Pool
	stall time.Duration
}

func newPool(config *pgxpool.Config, size int32, stall time.Duration) (*pool, error) {
	config = config.Copy()
	config.MaxConns, config.MinConns, config.MinIdleConns = size, 0, 0
	// A ping would cost a round trip. A call that meets a dead connection tries again instead.
	config.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false }
	conns, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, err
	}
	return &pool{conns, stall}, nil
}

// with lends a connection, and rolls back whatever use leaves open.
func (p *pool) with(ctx context.Context, use func(conn) error) (err error) {
	pooled, err := p.conns.Acquire(ctx)
	if err != nil {
		return connectFailure(ctx, err)
	}
	c := conn{pooled.Conn().PgConn(), p.stall}
	defer func() {
		if !c.pg.IsClosed() && !c.pg.IsBusy() && c.pg.TxStatus() != 'I' {
			_ = c.run(context.WithoutCancel(ctx), sql("ROLLBACK")) // if it fails, the connection is dropped
		}
		if c.pg.IsClosed() {
			// The pool would hold its place for as long as pgx tries to say goodbye.
			pooled.Hijack()
			c.pg.Conn().Close()
		} else {
			pooled.Release()
		}
		if kind := kindOf(err); kind == lost || kind == stalled {
			p.conns.Reset() // its idle neighbours are likely dead too
		}
	}()
	return use(c)
}

// once runs statements that change nothing, in one round trip. After a retry
// their callbacks see the rows again.
func (p *pool) once(ctx context.Context, statements ...statement) error {
	return retry(ctx, nil, func() error {
		return p.with(ctx, func(c conn) error { return c.run(ctx, statements...) })
	})
}

// A conn gives up on a server that is silent for longer than stall.
type conn struct {
	pg    *pgconn.PgConn
	stall time.Duration
}

var binaryFormat = []int16{pgtype.BinaryFormatCode}

// run pipelines the statements in one round trip. The first to fail stops the rest.
func (c conn) run(ctx context.Context, statements ...statement) error {
	var batch pgconn.Batch
	for _, s := range statements {
		values, oids := make([][]byte, len(s.params)), make([]uint32, len(s.params))
		for i, p := range s.params {
			values[i], oids[i] = p.data, p.oid
		}
		batch.ExecParams(s.text, values, oids, binaryFormat, binaryFormat)
	}
	watched, cancel := context.WithCancel(ctx)
	defer cancel()
	watchdog := time.AfterFunc(c.stall, cancel)
	defer watchdog.Stop()

	results := c.pg.ExecBatch(watched, &batch)
	for _, s := range statements {
		if !results.NextResult() {
			break
		}
		rows := results.ResultReader()
		for s.onRow != nil && rows.NextRow() {
			watchdog.Stop() // a slow caller is not a silent server
			if err := s.onRow(rows.Values()); err != nil {
				c.pg.Conn().Close() // rather than read the rest
				_, _ = rows.Close()
				results.Close()
				c.pg.Close(watched)
				return err
			}
			watchdog.Reset(c.stall)
		}
		if _, err := rows.Close(); err != nil {
			break // the batch reports it too
		}
		watchdog.Reset(c.stall)
	}
	return c.failure(ctx, watched, results.Close())
}

// copyIn runs a COPY whose input is small enough to take less than stall.
func (c conn) copyIn(ctx context.Context, command string, input []byte) error {
	watched, cancel := context.WithTimeout(ctx, c.stall)
	defer cancel()
	_, err := c.pg.CopyFrom(watched, bytes.NewReader(input), command)
	return c.failure(ctx, watched, err)
}
