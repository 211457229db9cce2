package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
	"github.com/tuplewood/tuplewood/tuple/storage/storagetest"
)

const docsModel = `model
  schema 1.1
# A comment is kept.
type user
type group
  relations
    define member: [user, group#member]
type doc
  relations
    define banned: [user]
    define viewer: [user, user:*, user with weekday, group#member]
    define can_view: viewer but not banned
condition weekday(day: int) {
  day < 6
}
`

// A rig is an engine with one store under docsModel, and a clock to move.
type rig struct {
	*testing.T
	options engine.Options
	engine  *engine.Engine
	store   *engine.Store
	passed  atomic.Int64
}

func onEachBackEnd(t *testing.T, test func(*rig)) {
	t.Run("badger", func(t *testing.T) { test(newRig(t, engine.Options{Dir: t.TempDir()})) })
	t.Run("postgres", func(t *testing.T) { test(newRig(t, engine.Options{Postgres: storagetest.PostgresURL(t)})) })
}

func memoryRig(t *testing.T) *rig { return newRig(t, engine.Options{InMemory: true}) }

func newRig(t *testing.T, options engine.Options) *rig {
	r := &rig{T: t, options: options}
	r.options.Now = func() time.Time {
		return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(r.passed.Load()))
	}
	t.Cleanup(func() { r.ok(r.engine.Close()) })
	r.reopen()
	r.model(docsModel)
	return r
}

func (r *rig) reopen() {
	r.Helper()
	if r.engine != nil {
		r.ok(r.engine.Close())
	}
	var err error
	r.engine, err = engine.Open(r.Context(), r.options)
	r.ok(err)
	r.store, err = r.engine.EnsureStore(r.Context(), "docs")
	r.ok(err)
}

func (r *rig) ok(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// refused holds err to a cause, and its message to contain a text.
func (r *rig) refused(err, cause error, text string) {
	r.Helper()
	if !errors.Is(err, cause) || !strings.Contains(err.Error(), text) {
		r.Errorf("got the error %q, want one that matches %q and says %q", err, cause, text)
	}
}

func (r *rig) same(got, want string) {
	r.Helper()
	if got != want {
		r.Errorf("\n got %s\nwant %s", got, want)
	}
}

func (r *rig) schema(text string) *schema.Schema {
	r.Helper()
	parsed, err := schema.Parse([]byte(text))
	r.ok(err)
	return parsed
}

func (r *rig) model(text string) string {
	r.Helper()
	id, _, err := r.store.WriteModel(r.Context(), r.schema(text))
	r.ok(err)
	return id
}

func (r *rig) tuples(texts ...string) (tuples []tuple.Tuple) {
	r.Helper()
	for _, text := range texts {
		t, err := tuple.Parse(text)
		r.ok(err)
		tuples = append(tuples, t)
	}
	return tuples
}

func (r *rig) write(texts ...string) engine.Result {
	r.Helper()
	result, err := r.store.Write(r.Context(), engine.Write{Writes: r.tuples(texts...)})
	r.ok(err)
	return result
}

func (r *rig) delete(texts ...string) {
	r.Helper()
	_, err := r.store.Write(r.Context(), engine.Write{Deletes: r.tuples(texts...)})
	r.ok(err)
}

func (r *rig) view() engine.View {
	r.Helper()
	view, err := r.store.View(r.Context(), engine.Consistency{})
	r.ok(err)
	return view
}

// state is the revision and every tuple.
func (r *rig) state() string {
	r.Helper()
	view := r.view()
	tuples, err := view.Tuples(tuple.Filter{})
	r.ok(err)
	return fmt.Sprint(view.Revision(), slices.Collect(tuples))
}

func (r *rig) allows(view engine.View, question string, want bool) {
	r.Helper()
	if got, err := view.Check(r.Context(), r.tuples(question)[0]); got != want || err != nil {
		r.Errorf("Check(%s) = %v, %v; want %v", question, got, err, want)
	}
}
