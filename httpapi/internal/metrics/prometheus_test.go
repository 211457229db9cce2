package metrics_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/httpapi"
	"github.com/tuplewood/tuplewood/httpapi/auth"
	"github.com/tuplewood/tuplewood/httpapi/internal/tooltest"
	"github.com/tuplewood/tuplewood/schema"
)

const (
	docs   = "../../../docs/"
	secret = "the-secret-of-the-only-key"
)

var metricName = regexp.MustCompile(`\b(tuplewood|go|process)_\w+`)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// A server is the real API, with a key and one store.
type server struct {
	*httptest.Server
	rounds int
}

func startServer(t *testing.T) *server {
	m := httpapi.NewMetrics("test")
	eng, err := engine.Open(t.Context(), engine.Options{InMemory: true, OnCommit: m.OnCommit})
	check(t, err)
	t.Cleanup(func() { _ = eng.Close() })
	store, err := eng.CreateStore(t.Context(), "shop")
	check(t, err)
	_, _, err = store.WriteModel(t.Context(), schema.Directory())
	check(t, err)
	keys, err := auth.OpenKeyring(writeFile(t, "keys", "ops admin "+secret), nil)
	check(t, err)
	s := &server{Server: httptest.NewServer(httpapi.New(eng, httpapi.Options{Metrics: m, Keys: keys}))}
	t.Cleanup(s.Close)
	return s
}

func (s *server) call(t *testing.T, method, path, contentType, body string) string {
	t.Helper()
	r, err := http.NewRequest(method, s.URL+path, strings.NewReader(body))
	check(t, err)
	r.Header.Set("Authorization", "Bearer "+secret)
	r.Header.Set("Content-Type", contentType)
	reply, err := s.Client().Do(r)
	check(t, err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	if err != nil || reply.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s %s %v", path, reply.Status, text, err)
	}
	return string(text)
}

func (s *server) traffic(t *testing.T) {
	s.rounds++
	s.call(t, http.MethodPost, "/stores/shop/import", "text/plain", fmt.Sprintf("group:g#member@user:u%d\n", s.rounds))
	s.call(t, http.MethodPost, "/stores/shop/check", "application/json", `{"tuple_key":{"user":"user:u1","relation":"member","object":"group:g"}}`)
}

func TestPromtoolAndDocs(t *testing.T) {
	s := startServer(t)
	s.traffic(t)
	scrape := s.call(t, http.MethodGet, "/metrics", "", "")
	page := string(readFile(t, docs+"monitoring.md"))
	for _, match := range regexp.MustCompile(`(?m)^# TYPE (tuplewood_\w+)`).FindAllStringSubmatch(scrape, -1) {
		if !strings.Contains(page, "`"+match[1]+"`") {
			t.Errorf("monitoring.md lacks %s", match[1])
		}
	}

	promtool := tooltest.Find(t, "promtool")
	for _, args := range []string{"check metrics", "check rules alerts.yml", "test rules alerts_test.yml"} {
		cmd := exec.CommandContext(t.Context(), promtool, strings.Fields(args)...)
		cmd.Dir, cmd.Stdin = docs+"monitoring", strings.NewReader(scrape)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
}

func startPrometheus(t *testing.T, program, target string) string {
	config := writeFile(t, "prometheus.yml", fmt.Sprintf(`
scrape_configs:
  - job_name: tuplewood
    scrape_interval: 500ms
    authorization: {credentials: %s}
    static_configs: [{targets: [%q]}]
`, secret, target))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	address := listener.Addr().String()
	check(t, listener.Close())
	cmd := exec.CommandContext(t.Context(), program, "--config.file="+config, "--storage.tsdb.path="+t.TempDir(),
		"--web.listen-address="+address, "--log.level=warn")
	cmd.Stderr = t.Output()
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has ended it
	return "http://" + address
}

// query returns the values of an instant query's series.
func query(prometheus, expression string) (values []string, err error) {
	reply, err := http.PostForm(prometheus+"/api/v1/query", url.Values{"query": {expression}})
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	var body struct {
		Error string
		Data  struct {
			Result []struct{ Value [2]json.RawMessage }
		}
	}
	if err := json.NewDecoder(reply.Body).Decode(&body); err != nil || body.Error != "" {
		return nil, fmt.Errorf("%s: %s", reply.Status, body.Error)
	}
	for _, series := range body.Data.Result {
		values = append(values, strings.Trim(string(series.Value[1]), `"`))
	}
	return values, nil
}

func TestDashboardAndAlertsOnPrometheus(t *testing.T) {
	program := tooltest.Find(t, "prometheus")
	if _, err := os.Stat("/proc/self/stat"); err != nil {
		t.Skip("the dashboard's process metrics are those of Linux")
	}
	s := startServer(t)
	prometheus := startPrometheus(t, program, s.Listener.Addr().String())
	poll, deadline := time.Tick(100*time.Millisecond), time.After(2*time.Minute)
	for {
		s.traffic(t)
		values, err := query(prometheus, "changes(tuplewood_import_tuples_count[1m]) >= 2 and on (job) tuplewood_storage_size_bytes")
		if len(values) > 0 {
			break
		}
		select {
		case <-poll:
		case <-deadline:
			t.Fatalf("Prometheus has not scraped the server: %v", err)
		}
	}
	evaluate := func(title, expression string) []string {
		for _, name := range metricName.FindAllString(expression, -1) {
			if values, err := query(prometheus, name); len(values) == 0 {
				t.Errorf("%s: there is no metric %s (%v)", title, name, err)
			}
		}
		values, err := query(prometheus, expression)
		if err != nil {
			t.Errorf("%s: %v", title, err)
		}
		return values
	}

	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	check(t, json.Unmarshal(readFile(t, docs+"monitoring/dashboard.json"), &dashboard))
	variables := strings.NewReplacer("$job", "tuplewood", "$instance", ".+", "$__rate_interval", "1m")
	queries := 0
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries++
			if values := evaluate(panel.Title, variables.Replace(target.Expr)); len(values) == 0 || slices.Contains(values, "NaN") {
				t.Errorf("%s: %s gives %v", panel.Title, target.Expr, values)
			}
		}
	}

	var alerts struct {
		Groups []struct {
			Rules []struct{ Alert, Expr string }
		}
	}
	check(t, yaml.Unmarshal(readFile(t, docs+"monitoring/alerts.yml"), &alerts))
	for _, rule := range alerts.Groups[0].Rules {
		// How slow the machine is, is not under test.
		if len(evaluate(rule.Alert, rule.Expr)) > 0 && !strings.Contains(rule.Alert, "Slow") {
			t.Errorf("%s holds on a healthy server", rule.Alert)
		}
	}
	if queries == 0 {
		t.Error("the dashboard has no queries")
	}
}
