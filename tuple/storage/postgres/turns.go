package postgres

import (
	"context"
	"sync"
)

// turns lines up a node's commits to each store, so that a busy store ties up
// one connection rather than the whole pool.
type turns struct {
	mu    sync.Mutex // guards lines and their lengths
	lines map[string]*line
}

type line struct {
	front  chan struct{}
	length int
}

func (t *turns) wait(ctx context.Context, id string) (done func(), err error) {
	t.mu.Lock()
	l := t.lines[id]
	if l == nil {
		if t.lines == nil {
			t.lines = map[string]*line{}
		}
		l = &line{front: make(chan struct{}, 1)}
		t.lines[id] = l
	}
	l.length++
	t.mu.Unlock()

	leave := func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if l.length--; l.length == 0 {
			delete(t.lines, id)
		}
	}
	select {
	case l.front <- struct{}{}:
		return func() {
			<-l.front
			leave()
		}, nil
	case <-ctx.Done():
		leave()
		return nil, ctx.Err()
	}
}
