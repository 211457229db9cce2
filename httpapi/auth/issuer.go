package auth

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"
)

const (
	// refreshEvery bounds how long a key that the issuer has withdrawn is trusted.
	refreshEvery = 10 * time.Minute
	fetchTimeout = 10 * time.Second
	fetchSpacing = 200 * time.Millisecond
	maxDocument  = 1 << 20
)

// An issuer keeps what an OIDC issuer publishes about itself.
type issuer struct {
	config  OIDC
	client  *http.Client
	fetches singleflight.Group
	current atomic.Pointer[discovery]
}

// A discovery is one reading of the issuer's metadata, and the keys fetched since.
type discovery struct {
	endpoint oauth2.Endpoint
	verifier *oidc.IDTokenVerifier
	expires  time.Time
}

func newIssuer(config OIDC) *issuer {
	transport := &pacedTransport{now: config.Now, last: map[string]time.Time{}}
	return &issuer{config: config, client: &http.Client{Timeout: fetchTimeout, Transport: transport}}
}

// discover returns the current discovery. While the issuer is down it returns
// the last one, whose keys still verify the tokens that users hold.
func (i *issuer) discover(ctx context.Context) (*discovery, error) {
	if d := i.current.Load(); d != nil && i.config.Now().Before(d.expires) {
		return d, nil
	}
	select {
	case <-ctx.Done():
		return nil, fmt.Errorf("%w: %w", ErrIssuer, ctx.Err())
	case result := <-i.fetches.DoChan("", func() (any, error) { return nil, i.refresh() }):
		if d := i.current.Load(); d != nil {
			return d, nil
		}
		return nil, fmt.Errorf("%w: %s: %w", ErrIssuer, i.config.Issuer, result.Err)
	}
}

func (i *issuer) refresh() error {
	// Callers share the fetch, so it runs under none of their contexts.
	provider, err := oidc.NewProvider(oidc.ClientContext(context.Background(), i.client), i.config.Issuer)
	if err != nil {
		if last := i.current.Load(); last != nil {
			i.current.Store(&discovery{last.endpoint, last.verifier, i.config.Now().Add(refreshEvery / 10)})
		}
		return err
	}
	verifier := provider.Verifier(&oidc.Config{ClientID: i.config.Audience, Now: i.config.Now})
	i.current.Store(&discovery{provider.Endpoint(), verifier, i.config.Now().Add(refreshEvery)})
	return nil
}

// A pacedTransport spaces the fetches of each URL. Any caller can cause one, by
// sending a token with an unknown key; waiting, unlike refusing, protects the
// issuer and still accepts the first token signed with a new key.
type pacedTransport struct {
	now  func() time.Time
	mu   sync.Mutex // guards last
	last map[string]time.Time
}

func (p *pacedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	address := r.URL.String()
	if err := checkSecureURL(address); err != nil {
		return nil, err
	}
	p.mu.Lock()
	if len(p.last) > 16 { // redirects can lead anywhere
		clear(p.last)
	}
	now := p.now()
	wait := min(max(p.last[address].Add(fetchSpacing).Sub(now), 0), fetchSpacing)
	p.last[address] = now.Add(wait)
	p.mu.Unlock()
	time.Sleep(wait)

	response, err := http.DefaultTransport.RoundTrip(r)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxDocument)
	}
	return response, err
}

// checkSecureURL refuses a URL whose replies anyone on the network could forge.
func checkSecureURL(address string) error {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" {
		return fmt.Errorf("%q is not a URL such as https://login.example.com", address)
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	if u.Scheme == "https" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost") {
		return nil
	}
	return fmt.Errorf("%s must use https, since its host is not loopback", u.Redacted())
}
