package ledger

import (
	"sync"

	"github.com/tuplewood/tuplewood/engine/internal/layout"
	"github.com/tuplewood/tuplewood/graph"
)

// derived is what a directory store works out from a model, on first use.
type derived struct {
	once   sync.Once
	layout *layout.Layout
	system *graph.Plan
	err    error
}

// Layout returns the directory's reading of the newest model, which must exist.
func (s *State) Layout() (*layout.Layout, error) {
	d := &s.Model.derived
	d.once.Do(func() {
		if d.layout, d.err = layout.Derive(s.Model.Schema); d.err == nil {
			d.system = s.Index.Compile(d.layout.System)
		}
	})
	return d.layout, d.err
}

// SystemQuery returns a query under the layout's System schema. Layout must
// have succeeded.
func (s *State) SystemQuery() graph.Query {
	return graph.Query{Index: s.Index, Plan: s.Model.derived.system, MaxSteps: s.maxSteps}
}
