package schemafile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/cmd/tuplewood/internal/schemafile"
	"github.com/tuplewood/tuplewood/schema"
)

func TestMistakesShowTheirLine(t *testing.T) {
	_, err := schemafile.Parse("a.fga", []byte("\uFEFFmodel\r\n  schema 1.1\r\ntype doc\r\n  relations\r\n\tdefine a: [usr] # \x1b[2J\r\n"))
	const want = "\n     define a: [usr] # \\x1b[2J\n                ^"
	if err == nil || !strings.HasPrefix(err.Error(), "a.fga:5:13: ") || !strings.HasSuffix(err.Error(), want) {
		t.Errorf("got\n%v\nwant a.fga:5:13, and then%s", err, want)
	}
}

func TestJSONIsToldFromText(t *testing.T) {
	data, _ := schema.Directory().MarshalJSON()
	if parsed, err := schemafile.Parse("any.name", data); err != nil || !schemafile.Same(parsed, schema.Directory()) {
		t.Errorf("JSON did not read back: %v", err)
	}
}

func loadModules(t *testing.T, contents, second string) (*schema.Schema, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"fga.mod": "schema: '1.2'\ncontents: " + contents,
		"a.fga":   "module a\ntype user\ntype doc # a comment\n  relations\n    define owner: [user]\n",
		"b.fga":   second,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return schemafile.Load(filepath.Join(dir, "fga.mod"))
}

func TestModulesEqualOneFile(t *testing.T) {
	const condition = "condition c(s: string) {\n  s == '''\nextend type doc\n\n'''\n}\n"
	got, err := loadModules(t, "[a.fga, b.fga]", "module b\n"+condition+"extend type doc\n  relations\n\n    define viewer: [user with c] or owner")
	if err != nil {
		t.Fatal(err)
	}
	want, err := schema.Parse([]byte("model\nschema 1.2\ntype user\ntype doc\nrelations\ndefine owner: [user]\ndefine viewer: [user with c] or owner\n" + condition))
	if err != nil || !schemafile.Same(got, want) {
		t.Errorf("got\n%s%v", got.Text(), err)
	}
}

func TestMistakesInModules(t *testing.T) {
	for want, second := range map[string]string{
		"b.fga:1:1: a module must start":    "type team",
		"b.fga:2:3: expected":               "module b\n  define viewer: [user]",
		"b.fga:2:1: no module defines":      "module b\nextend type team\nrelations\ndefine a: [user]",
		"b.fga:4:8: ":                       "module b\nextend type doc\nrelations\ndefine owner: [user]",
		"b.fga:2:6: ":                       "module b\ntype user",
		"b.fga:3:1: expected \"type\", \"e": "module b\nextend type doc\ndefine a: [user]",
	} {
		if _, err := loadModules(t, "[a.fga, b.fga]", second); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
	if _, err := loadModules(t, "[../a.fga]", ""); err == nil || !strings.Contains(err.Error(), "or below it") {
		t.Errorf("a module outside the directory gave %v", err)
	}
}
