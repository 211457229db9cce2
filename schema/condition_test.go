package schema_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

func condition(t testing.TB, parameters, expression string) *schema.Condition {
	t.Helper()
	c, ok := parse(t, fmt.Sprintf("%scondition c(%s) {\n%s\n}", header, parameters, expression)).Condition("c")
	if !ok {
		t.Fatal("no condition")
	}
	return c
}

func evalWith(t testing.TB, typ, expression, value string) (bool, error) {
	t.Helper()
	return condition(t, "x: "+typ, expression).Eval(t.Context(), tuple.Context{}, schema.NewParams(contextOf(t, `{"x":`+value+"}")))
}

func TestParameterValues(t *testing.T) {
	for _, c := range [][3]string{ // type, value, and an expression that must hold
		{"bool", "false", "!x"},
		{"string", `"héllo"`, `size(x) == 5 && x.matches("^h.l+o$") && !matches(x, "^l")`},
		{"int", "9007199254740993", "x == 9007199254740993 && x != 9007199254740992"},
		{"int", `"-9223372036854775808"`, "x == -9223372036854775808"},
		{"int", "1.50e3", "x == 1500"},
		{"int", `"+1200E-2"`, "x == 12"},
		{"int", "-0.0", "x == 0"},
		{"uint", "18446744073709551615", "x == 18446744073709551615u"},
		{"double", `"0.1"`, "x == 0.1"},
		{"double", "2", "x / 4.0 == 0.5"},
		{"bytes", `"aGk="`, `x == b"hi"`},
		{"duration", `"1h30m"`, `x == duration("90m")`},
		{"timestamp", `"2030-01-31T10:00:00.5+02:00"`, `x.getHours() == 8 && x.getHours("Asia/Tokyo") == 17`},
		{"ipaddress", `"192.0.2.7"`, `x.in_cidr("192.0.2.0/24") && !x.in_cidr("192.0.3.0/24") && !x.in_cidr("::/0")`},
		{"ipaddress", `"::ffff:192.0.2.7"`, `x.in_cidr("192.0.2.0/24") && x.in_cidr("::ffff:192.0.2.0/120") && x == ipaddress("192.0.2.7")`},
		{"ipaddress", `"fe80::1%eth0"`, `x.in_cidr("fe80::/10") && x != null`},
		{"list<ipaddress>", `["2001:db8::1"]`, `ipaddress("2001:DB8:0::1") in x`},
		{"list<int>", `[1, "2"]`, "x == [1, 2]"},
		{"map<list<duration>>", `{"k": ["1s"]}`, `x.k[0] == duration("1s") && !has(x.j)`},
		{"any", "null", "x == null"},
		{"any", `{"k": [3, "s", true]}`, `x.k[0] / 2.0 == 1.5 && x.k[1] == "s" && x.k[2] == true`},
		{"any", "9007199254740993", "x == 9007199254740993 && x != 9007199254740992"},
		{"list<int>", "[0" + numbered(20_000, ",N") + "]", "x.filter(n, n % 2 == 1).size() == 10000 && 20000 in x"},
	} {
		if holds, err := evalWith(t, c[0], c[2], c[1]); !holds || err != nil {
			t.Errorf("%s %.60s: %s gave %v, %v", c[0], c[1], c[2], holds, err)
		}
	}
}

func TestMistypedValues(t *testing.T) {
	for typ, values := range map[string][]string{
		"bool":      {`"true"`, "1", "null"},
		"string":    {"1", "null", "[]"},
		"int":       {"1.5", "9223372036854775808", "1e30", "1e999999999", "1e-999999999", `""`, `"0x10"`, `"1_0"`, `"--1"`, `"1e"`, "true"},
		"uint":      {"-1", "18446744073709551616"},
		"double":    {`"NaN"`, `"Inf"`, "1e999"},
		"bytes":     {`"?"`},
		"duration":  {`"1d"`, "60"},
		"timestamp": {`"2030-01-31"`, "1900000000"},
		"ipaddress": {`"192.0.2.0/24"`, `"192.0.2.07"`},
		"list<int>": {`[1, "x"]`, "{}"},
		"map<int>":  {`{"k": null}`, "[]"},
	} {
		for _, value := range values {
			holds, err := evalWith(t, typ, "true", value)
			wantError(t, err, `condition "c": parameter "x" `)
			if holds || !errors.Is(err, schema.ErrCondition) {
				t.Errorf("%s %s: got %v, %v", typ, value, holds, err)
			}
		}
	}
}

func TestFailedEvaluations(t *testing.T) {
	thousands := "[0" + numbered(3_000, ",N") + "]"
	for _, c := range [][4]string{
		{"map<int>", "{}", "x.k == 1", "no such key: k"},
		{"int", "0", "1 / x == 1", "division by zero"},
		{"string", `"nowhere"`, `ipaddress("192.0.2.1").in_cidr(x)`, `"nowhere" is not a network`},
		{"string", `"nowhere"`, `ipaddress(x) != null`, `"nowhere" is not an IP address`},
		{"any", "1", `x.matches("1")`, "failed"},
		{"any", `"192.0.2.1"`, `x.in_cidr("192.0.2.0/24")`, "failed"},
		{"list<int>", thousands, "x.all(a, a in x) || true", "cost limit of 1000000"},
		{"list<int>", thousands, "[x.map(a, x)].all(a, a == a)", "cost limit of 1000000"},
		{"string", `"` + strings.Repeat("a", 20_000) + `"`, `x.matches("(a?){1000}b") || true`, "cost limit of 1000000"},
		{"string", `"` + strings.Repeat("a{1000}", 11) + `"`, `"a".matches(x)`, "longer than the limit of 10000"},
	} {
		holds, err := evalWith(t, c[0], c[2], c[1])
		wantError(t, err, c[3])
		if holds || !errors.Is(err, schema.ErrCondition) {
			t.Errorf("%s: got %v, %v", c[2], holds, err)
		}
	}
}

func TestStoredValuesWin(t *testing.T) {
	c := condition(t, "used: int, quota: int", "used < quota")
	request := schema.NewParams(contextOf(t, `{"used": 5, "quota": "unlimited", "other": 1}`))
	var group sync.WaitGroup
	for quota := range 10 {
		stored := contextOf(t, fmt.Sprintf(`{"quota": %d}`, quota))
		group.Go(func() {
			if holds, err := c.Eval(t.Context(), stored, request); holds != (quota > 5) || err != nil {
				t.Errorf("quota %d: got %v, %v", quota, holds, err)
			}
		})
	}
	group.Wait()
}

func TestOneValueServesTwoTypes(t *testing.T) {
	request := schema.NewParams(contextOf(t, `{"x": "7"}`))
	for _, c := range []*schema.Condition{condition(t, "x: int", "x == 7"), condition(t, "x: string", "x == '7'")} {
		if holds, err := c.Eval(t.Context(), tuple.Context{}, request); !holds || err != nil {
			t.Errorf("got %v, %v", holds, err)
		}
	}
}

func TestEveryParameterIsRequired(t *testing.T) {
	holds, err := condition(t, "a: bool, b: bool, c: int", "a || b").Eval(t.Context(), contextOf(t, `{"a": true}`), schema.Params{})
	wantError(t, err, `condition "c" is missing context parameters: b, c;`)
	if holds || !errors.Is(err, schema.ErrCondition) {
		t.Errorf("got %v, %v", holds, err)
	}
}

func TestCancelledEvaluation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	holds, err := condition(t, "x: list<int>", "x.all(n, n > 0)").Eval(ctx, contextOf(t, `{"x": [1, 2, 3]}`), schema.Params{})
	if holds || !errors.Is(err, context.Canceled) || errors.Is(err, schema.ErrCondition) {
		t.Errorf("got %v, %v", holds, err)
	}
}

func BenchmarkEval(b *testing.B) {
	c := condition(b, "now: timestamp, end: timestamp", "now < end")
	stored := contextOf(b, `{"end": "2030-01-01T00:00:00Z"}`)
	request := schema.NewParams(contextOf(b, `{"now": "2029-01-01T00:00:00Z"}`))
	for b.Loop() {
		if holds, err := c.Eval(b.Context(), stored, request); !holds {
			b.Fatal(err)
		}
	}
}
