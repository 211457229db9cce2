package auth_test

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tuplewood/tuplewood/httpapi/auth"
	"github.com/tuplewood/tuplewood/httpapi/internal/oidctest"
)

// A clock gains a second at each reading, so that no fetch has to wait its turn.
type clock struct{ ahead atomic.Int64 }

func (c *clock) now() time.Time {
	return time.Now().Add(time.Duration(c.ahead.Add(int64(time.Second))))
}

func (c *clock) advance(d time.Duration) { c.ahead.Add(int64(d)) }

func newVerifier(t *testing.T, issuer *oidctest.Issuer, claim string) (*auth.Verifier, *clock) {
	t.Helper()
	c := new(clock)
	v, err := auth.NewVerifier(auth.OIDC{Issuer: issuer.URL, Audience: oidctest.Audience, UserClaim: claim, Now: c.now})
	if err != nil {
		t.Fatal(err)
	}
	return v, c
}

func TestVerify(t *testing.T) {
	issuer, other := oidctest.New(t), oidctest.New(t)
	type claims = oidctest.Claims
	ann := func(c claims) string { return issuer.Token("ann", c) }
	parts, bob := strings.Split(ann(nil), "."), strings.Split(issuer.Token("bob", nil), ".")

	for _, c := range []struct{ name, claim, token, user, refusal string }{
		{name: "valid", token: ann(nil), user: "user:ann"},
		{name: "one of two audiences", token: ann(claims{"aud": []string{"x", oidctest.Audience}}), user: "user:ann"},
		{name: "expired", token: ann(claims{"exp": time.Now().Add(-time.Minute).Unix()}), refusal: "expired"},
		{name: "no expiry", token: ann(claims{"exp": nil}), refusal: "expired"},
		{name: "not yet valid", token: ann(claims{"nbf": time.Now().Add(time.Hour).Unix()}), refusal: "not before"},
		{name: "unsigned", token: issuer.Unsigned("ann"), refusal: "none"},
		{name: "wrong audience", token: ann(claims{"aud": "other"}), refusal: "audience"},
		{name: "no audience", token: ann(claims{"aud": nil}), refusal: "audience"},
		{name: "wrong issuer", token: ann(claims{"iss": other.URL}), refusal: "different provider"},
		{name: "another issuer's key", token: other.Token("ann", claims{"iss": issuer.URL}), refusal: "signature"},
		{name: "altered", token: parts[0] + "." + bob[1] + "." + parts[2], refusal: "signature"},
		{name: "not a token", token: "twk_mistyped", refusal: "not a JWT"},
		{name: "huge", token: ann(claims{"x": strings.Repeat("x", 64<<10)}), refusal: "64 KiB"},

		{name: "everyone", token: issuer.Token("*", nil), refusal: "one user"},
		{name: "userset", token: issuer.Token("ann#member", nil), refusal: "one user"},
		{name: "typed", token: issuer.Token("group:eng", nil), refusal: "one user"},
		{name: "spaced", token: issuer.Token("ann ", nil), refusal: "one user"},
		{name: "system", token: issuer.Token("system", nil), refusal: "reserved"},
		{name: "no subject", token: issuer.Token("", nil), refusal: `"sub"`},
		{name: "with a bar", token: issuer.Token("idp|42", nil), user: "user:idp|42"},

		{name: "other claim", claim: "login", token: ann(claims{"login": "a.n"}), user: "user:a.n"},
		{name: "claim absent", claim: "login", token: ann(nil), refusal: `"login"`},
		{name: "claim a list", claim: "login", token: ann(claims{"login": []string{"a"}}), refusal: `"login"`},
		{name: "email", claim: "email", token: ann(claims{"email": "a@x.test", "email_verified": true}), user: "user:a@x.test"},
		{name: "email verified as text", claim: "email", token: ann(claims{"email": "a@x.test", "email_verified": "true"}), user: "user:a@x.test"},
		{name: "email unverified", claim: "email", token: ann(claims{"email": "a@x.test", "email_verified": false}), refusal: "not verified"},
		{name: "email not said to be verified", claim: "email", token: ann(claims{"email": "a@x.test"}), refusal: "not verified"},
	} {
		t.Run(c.name, func(t *testing.T) {
			v, _ := newVerifier(t, issuer, c.claim)
			got, err := v.Verify(t.Context(), c.token)
			if got.User != c.user {
				t.Fatalf("user %q (%v), want %q", got.User, err, c.user)
			}
			if c.refusal != "" && (!errors.Is(err, auth.ErrToken) || !strings.Contains(err.Error(), c.refusal) || strings.Contains(err.Error(), c.token)) {
				t.Fatalf("error %q, want ErrToken with %q and without the token", err, c.refusal)
			}
		})
	}
}

func expectVerify(t *testing.T, v *auth.Verifier, what, token string, want error) {
	t.Helper()
	if _, err := v.Verify(t.Context(), token); !errors.Is(err, want) {
		t.Fatalf("%s: got %v, want %v", what, err, want)
	}
}

func TestKeyRotation(t *testing.T) {
	issuer := oidctest.New(t)
	v, clock := newVerifier(t, issuer, "")
	first := issuer.Token("ann", nil)
	expectVerify(t, v, "first key", first, nil)

	// No token with the new key arrives to prompt a fetch.
	issuer.Rotate()
	clock.advance(10 * time.Minute)
	expectVerify(t, v, "withdrawn key", first, auth.ErrToken)

	v, _ = newVerifier(t, issuer, "")
	expectVerify(t, v, "second key", issuer.Token("ann", nil), nil)
	issuer.Rotate()
	third := issuer.Token("ann", nil)
	// go-oidc may hand the first try the result of the fetch that just ended.
	_, _ = v.Verify(t.Context(), third)
	expectVerify(t, v, "third key, at once", third, nil)
}

func TestIssuerDown(t *testing.T) {
	issuer := oidctest.New(t)
	v, _ := newVerifier(t, issuer, "")
	token := issuer.Token("ann", nil)

	issuer.Down.Store(true)
	expectVerify(t, v, "never reached", token, auth.ErrIssuer)
	issuer.Down.Store(false)
	if authorize, _, err := v.Endpoints(t.Context()); err != nil || authorize != issuer.URL+"/authorize" {
		t.Fatalf("endpoint %q, %v", authorize, err)
	}
	issuer.Down.Store(true)
	expectVerify(t, v, "keys never fetched", token, auth.ErrIssuer)

	issuer.Down.Store(false)
	v, clock := newVerifier(t, issuer, "")
	expectVerify(t, v, "up", token, nil)
	issuer.Down.Store(true)
	clock.advance(20 * time.Minute)
	expectVerify(t, v, "known key", token, nil)
}

func TestNewVerifierRefuses(t *testing.T) {
	for want, config := range map[string]auth.OIDC{
		"not a URL": {Issuer: "login.invalid", Audience: "a"},
		"https":     {Issuer: "http://login.invalid", Audience: "a"},
		"audience":  {Issuer: "https://login.invalid"},
	} {
		if _, err := auth.NewVerifier(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", config, err, want)
		}
	}
}
