// Package batch lets concurrent callers share one slow call, such as a sync.
package batch

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// most is the largest number of items in one batch.
const most = 512

// A Queue runs one batch at a time. Items that arrive meanwhile form the next,
// so a lone caller waits for nobody, and every item is handled by a call that
// began after it arrived.
type Queue[T any] struct {
	run func([]T) error

	mu      sync.Mutex // guards waiting and running
	waiting []*ticket[T]
	running bool
}

type ticket[T any] struct {
	item T
	// claimed is set by whichever comes first: the queue taking the item, or
	// its caller giving up.
	claimed atomic.Bool
	done    chan error
}

// NewQueue returns a queue whose batches go to run.
func NewQueue[T any](run func([]T) error) *Queue[T] { return &Queue[T]{run: run} }

// Do returns the error of the batch that the item was in. If ctx ends before
// the item is taken, the item is dropped. Once it is taken, Do waits, so that
// an error from ctx always means that nothing was done.
func (q *Queue[T]) Do(ctx context.Context, item T) error {
	t := &ticket[T]{item: item, done: make(chan error, 1)}
	q.mu.Lock()
	if q.waiting = append(q.waiting, t); !q.running {
		q.running = true
		go q.drain()
	}
	q.mu.Unlock()
	select {
	case err := <-t.done:
		return err
	case <-ctx.Done():
		if t.claimed.CompareAndSwap(false, true) {
			return ctx.Err()
		}
		return <-t.done
	}
}

func (q *Queue[T]) drain() {
	for tickets := q.take(); len(tickets) > 0; tickets = q.take() {
		items := make([]T, len(tickets))
		for i, t := range tickets {
			items[i] = t.item
		}
		err := Guard(func() error { return q.run(items) })
		for _, t := range tickets {
			t.done <- err
		}
	}
}

func (q *Queue[T]) take() (tickets []*ticket[T]) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) > 0 && len(tickets) < most {
		if t := q.waiting[0]; t.claimed.CompareAndSwap(false, true) {
			tickets = append(tickets, t)
		}
		q.waiting[0], q.waiting = nil, q.waiting[1:]
	}
	q.running = len(tickets) > 0
	return tickets
}

// Guard turns a panic in f into an error. Work done on a caller's behalf on
// another goroutine must fail that caller, and not the process.
func Guard(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return f()
}
