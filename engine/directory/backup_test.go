package directory_test

import (
	"bytes"
	"testing"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/engine/directory"
)

func TestRestoreBringsBackEveryRecord(t *testing.T) {
	both(t, func(f *fixture) {
		f.named("dataset:d", root, "Old")
		must(f.ann.Delete(ctx, "dataset:d", false))
		f.named("dataset:d", root, "Orders")
		ok(f.ann.SetRules(ctx, "dataset:d", "city", []byte("'Oslo': bob")))
		must(f.ann.Deny(ctx, must(f.bob.RequestAccess(ctx, "dataset:d", words{Level: "read"})).ID, "no"))
		must(f.cat.RequestAccess(ctx, "dataset:d", words{Level: "read"}))
		survey := func() []any {
			return []any{
				must(f.ann.Lookup(ctx, "/orders")), must(f.ann.Rules(ctx, "dataset:d", "city")),
				list(f.ann.Requests(ctx, directory.RequestFilter{}, all)), f.log(root), f.log("dataset:d"),
			}
		}
		want := survey()
		var file bytes.Buffer
		must(f.engine.Backup(ctx, &file))
		f.options = engine.Options{Dir: f.TempDir(), Now: f.options.Now}
		must(engine.Restore(ctx, f.options, &file))
		f.connect()
		equal(f, survey(), want)
	})
}
