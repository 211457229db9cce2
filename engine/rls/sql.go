package rls

import (
	"fmt"
	"strconv"
	"strings"
)

// A Dialect is a database's way of writing SQL.
type Dialect string

// The dialects, by the names that users give them.
const (
	Postgres   Dialect = "postgres"
	MySQL      Dialect = "mysql"
	ClickHouse Dialect = "clickhouse"
)

// MaxArgs is the most arguments in a condition for PostgreSQL or MySQL. Both
// allow 65,535 in a statement; the rest are left for the caller's own.
const MaxArgs = 60_000

// ParseDialect returns the dialect with a name, in any case. It also takes
// "postgresql" and "mariadb".
func ParseDialect(name string) (Dialect, error) {
	switch d := Dialect(strings.ToLower(name)); d {
	case Postgres, "postgresql":
		return Postgres, nil
	case MySQL, "mariadb":
		return MySQL, nil
	case ClickHouse:
		return d, nil
	}
	return "", invalid("the dialect %.40q is unknown; use postgres, mysql or clickhouse", name)
}

// SQL is a condition for a WHERE clause, with the arguments to bind to it in order.
type SQL struct {
	Where string   `json:"where"`
	Args  []string `json:"args"` // never nil
}

// SQL returns the condition that holds for exactly the rows that pass f. The
// package's documentation gives its form in each dialect, and what each refuses.
// The dialect is any name that [ParseDialect] takes.
func (f Filter) SQL(dialect Dialect) (SQL, error) {
	dialect, err := ParseDialect(string(dialect))
	if err != nil {
		return SQL{}, err
	}
	columns := make([]string, len(f))
	count, passable := 0, true
	for i, field := range f {
		if columns[i], err = quote(dialect, field.Field); err != nil {
			return SQL{}, err
		}
		count += len(field.Values)
		passable = passable && len(field.Values) > 0
	}
	switch {
	case len(f) == 0:
		return SQL{Where: "(1 = 1)", Args: []string{}}, nil
	case !passable:
		return SQL{Where: "(1 = 0)", Args: []string{}}, nil
	case count > MaxArgs && dialect == MySQL:
		return SQL{}, invalid("the filter has %d values, and the limit for MySQL is %d; take the filter as data and join it as a table", count, MaxArgs)
	}
	var args []string
	terms := make([]string, len(f))
	for i, field := range f {
		values := field.Values
		switch {
		case dialect == MySQL:
			terms[i] = mysqlBytes(columns[i]) + " IN " + list(len(values), func(int) string { return mysqlBytes("?") })
		case dialect == ClickHouse:
			terms[i] = "toString(" + columns[i] + ") IN " + list(len(values), func(int) string { return "?" })
		case count > MaxArgs:
			values = []string{postgresArray(values)}
			terms[i] = postgresTerm(columns[i], fmt.Sprintf("= ANY ($%d::text[])", len(args)+1))
		default:
			terms[i] = postgresTerm(columns[i], "IN "+list(len(values), func(n int) string { return "$" + strconv.Itoa(len(args)+n+1) }))
		}
		args = append(args, values...)
	}
	return SQL{Where: "(" + strings.Join(terms, " AND ") + ")", Args: args}, nil
}

func list(count int, placeholder func(int) string) string {
	placeholders := make([]string, count)
	for n := range placeholders {
		placeholders[n] = placeholder(n)
	}
	return "(" + strings.Join(placeholders, ", ") + ")"
}

// postgresTerm tests twice: an index serves only the column's own collation,
// and that collation may call different strings equal.
func postgresTerm(column, test string) string {
	return column + "::text " + test + " AND " + column + `::text COLLATE "C" ` + test
}

var arrayEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func postgresArray(values []string) string {
	escaped := make([]string, len(values))
	for i, value := range values {
		escaped[i] = arrayEscaper.Replace(value)
	}
	return `{"` + strings.Join(escaped, `","`) + `"}`
}

// mysqlBytes gives the UTF-8 of an expression, whatever the character set of
// the column or the connection. Even utf8mb4_bin ignores trailing spaces; only
// binary strings compare exactly.
func mysqlBytes(expression string) string {
	return "CAST(CONVERT(" + expression + " USING utf8mb4) AS BINARY)"
}

// maxPostgresName is where PostgreSQL cuts an identifier short, with only a notice.
const maxPostgresName = 63

// quote returns a field's name as one identifier.
func quote(dialect Dialect, name string) (string, error) {
	if err := ValidateField(name); err != nil {
		return "", err
	}
	switch dialect {
	case Postgres:
		if len(name) > maxPostgresName {
			return "", invalid("the field's name %q is %d bytes long, and PostgreSQL's limit is %d; use the column's real name", name, len(name), maxPostgresName)
		}
		return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`, nil
	case MySQL:
		if strings.ContainsFunc(name, func(r rune) bool { return r == '?' || r > 0xFFFF }) {
			return "", invalid("for MySQL the field's name %q cannot contain '?' or characters beyond U+FFFF; give the column another name in a view", name)
		}
		return "`" + strings.ReplaceAll(name, "`", "``") + "`", nil
	}
	// ClickHouse reads backslash escapes in identifiers as it does in strings.
	var quoted strings.Builder
	for _, r := range name {
		switch {
		case r == '\\' || r == '`':
			quoted.WriteString(`\` + string(r))
		case strings.ContainsRune(`?$@%{}:'"`, r):
			fmt.Fprintf(&quoted, `\x%02X`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return "`" + quoted.String() + "`", nil
}
