package postgres

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// The message quotes nothing: in text that does not parse, any piece can be the password.
var errURL = errors.New("the PostgreSQL URL is not valid: write it as postgres://user:password@host:5432/database?sslmode=verify-full, " +
	"with any of @ / ? % and space in the password percent-encoded, and check the values of its parameters")

func parseURL(url string, limits timeouts) (*pgxpool.Config, error) {
	url = strings.TrimSpace(url)
	if url == "" || spillsPassword(url) {
		return nil, errURL
	}
	config, err := pgxpool.ParseConfig(url)
	if file, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("the PostgreSQL URL names a file that cannot be read: %w", file)
	}
	if err != nil {
		return nil, errURL
	}
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = limits.probe
	}
	if conn.RuntimeParams["application_name"] == "" {
		conn.RuntimeParams["application_name"] = "tuplewood"
	}
	conn.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	// A pooler can pass on notifications meant for others, which pgx would keep for ever.
	conn.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) {}
	return config, nil
}

// spillsPassword reports whether a misspelt scheme, or an unescaped '@' or '/',
// would put some of the password in a name that connection errors quote.
func spillsPassword(url string) bool {
	scheme, rest, isURL := strings.Cut(url, "://")
	if !isURL || strings.Contains(scheme, "=") {
		return false
	}
	if scheme != "postgres" && scheme != "postgresql" {
		return true
	}
	end := strings.IndexAny(rest, "@/")
	if end < 0 {
		return false
	}
	hostAndPath, _, _ := strings.Cut(rest[end+1:], "?")
	return strings.Contains(hostAndPath, "@")
}
