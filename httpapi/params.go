package httpapi

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
)

// A param is a query parameter that a route takes.
type param struct {
	name string
	kind paramKind
	doc  string
}

type paramKind uint8

const (
	textParam paramKind = iota
	flagParam
	countParam
	timeParam
)

var (
	pageParams = []param{
		{"page_size", countParam, "The most items to return."},
		{"continuation_token", textParam, "From the previous page."},
	}
	dryRunParam   = param{"dry_run", flagParam, "Check and count, and change nothing."}
	encodingParam = param{"encoding", textParam, "The body's encoding, such as windows-1252, if it is not Unicode."}
)

// parseQuery refuses whatever would otherwise be dropped unseen: a parameter
// that is misspelt, repeated or badly escaped may be the one that restricts a
// change. After it, the values of flags, counts and times are known to parse.
func (c *call) parseQuery() error {
	if c.r.URL.RawQuery == "" {
		return nil
	}
	if c.route.lenient && c.route.params == nil {
		return c.refuseBodyFields()
	}
	values, err := url.ParseQuery(c.r.URL.RawQuery)
	if err != nil {
		return apierror.Invalid("the query cannot be read: %.200v; percent-encode its values", err)
	}
	c.query = make(map[string]string, len(values))
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := slices.IndexFunc(c.route.params, func(p param) bool {
			return name == p.name || strings.EqualFold(name, strings.ReplaceAll(p.name, "_", "")) // pageSize
		})
		if i < 0 {
			if c.route.lenient {
				continue
			}
			return c.unknownParam(name)
		}
		p := c.route.params[i]
		if _, seen := c.query[p.name]; seen || len(values[name]) > 1 {
			return apierror.Invalid("the query parameter %s is given twice; keep one", p.name)
		}
		c.query[p.name] = values[name][0]
		if err := p.validate(values[name][0]); err != nil {
			return err
		}
	}
	return nil
}

// refuseBodyFields catches the fields that other routes take in the query. A
// client whose token was passed over would read the first page for ever.
func (c *call) refuseBodyFields() error {
	query := c.r.URL.Query()
	for _, name := range []string{"page_size", "continuation_token", "recursive"} {
		if c.r.Method == http.MethodPost && query.Has(name) {
			return apierror.Invalid("this route takes nothing in the query; put %s in the JSON body", name)
		}
	}
	return nil
}

func (c *call) unknownParam(name string) error {
	var names []string
	for _, p := range c.route.params {
		names = append(names, p.name)
	}
	return apierror.Invalid("the query parameter %.60q is unknown; this route takes %s", name, cmp.Or(strings.Join(names, ", "), "none"))
}

func (p param) validate(value string) error {
	var err error
	var want string
	switch {
	case p.kind == flagParam:
		_, err = strconv.ParseBool(value)
		want = "true or false"
	case value == "":
	case p.kind == countParam:
		_, err = strconv.Atoi(value)
		want = "a whole number"
	case p.kind == timeParam:
		_, err = parseTime(value)
		want = "a time such as 2030-01-31T09:00:00Z, or a date"
	}
	if err != nil {
		return apierror.Invalid("the query parameter %s must be %s, not %.60q", p.name, want, value)
	}
	return nil
}

func parseTime(text string) (time.Time, error) {
	if len(text) == len(time.DateOnly) {
		return time.Parse(time.DateOnly, text)
	}
	// An offset's "+" that was not escaped has become a space.
	return time.Parse(time.RFC3339Nano, strings.Replace(text, " ", "+", 1))
}

func (c *call) flag(name string) bool {
	set, _ := strconv.ParseBool(c.query[name])
	return set
}

func (c *call) time(name string) time.Time {
	t, _ := parseTime(c.query[name])
	return t
}

// page returns the page that the query asks for.
func (c *call) page() (engine.Page, error) {
	size, _ := strconv.Atoi(c.query["page_size"])
	return paging{pageSize(size), c.query["continuation_token"]}.page()
}

// paging is the part of a body that asks for a page.
type paging struct {
	Size  pageSize `json:"page_size,omitzero"`
	Token string   `json:"continuation_token,omitzero"`
}

func (p paging) page() (engine.Page, error) {
	if p.Size < 0 || p.Size > engine.MaxPageSize {
		return engine.Page{}, apierror.New(http.StatusBadRequest, "page_size_invalid", "page_size must be between 1 and %d", engine.MaxPageSize)
	}
	return engine.Page{Size: int(p.Size), Token: p.Token}, nil
}

// bounded gives a size to a page of a list that is as long as the store is large.
func bounded(page engine.Page, err error) (engine.Page, error) {
	page.Size = cmp.Or(page.Size, engine.MaxPageSize)
	return page, err
}

// A pageSize is a number that may be in quotes, as Protocol Buffers' JSON allows.
type pageSize int

func (s *pageSize) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	size, err := strconv.Atoi(strings.Trim(string(data), `"`))
	if err != nil {
		return apierror.Invalid("it must be a whole number")
	}
	*s = pageSize(size)
	return nil
}
