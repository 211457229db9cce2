package signin

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/tuplewood/tuplewood/httpapi/auth"
)

const (
	sessionLife     = 8 * time.Hour
	flowLife        = 10 * time.Minute
	exchangeTimeout = 15 * time.Second
)

// ErrFlow means that the browser came back without a sign-in that it began here.
var ErrFlow = errors.New("this sign-in was not started here, or took too long")

// OIDC signs users in by the authorization code flow with PKCE.
type OIDC struct {
	verifier      *auth.Verifier
	client        oauth2.Config // without its endpoint, which the issuer may change
	session, flow signedCookie
}

// NewOIDC returns the flow for the client whose id is config's audience, and
// whose clock config must have.
func NewOIDC(config auth.OIDC, clientSecret, callback, sessionKey string, secure bool) (*OIDC, error) {
	verifier, err := auth.NewVerifier(config)
	if err != nil {
		return nil, err
	}
	// A session ends if what gave its user's id a meaning changes.
	key := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", sessionKey, config.Issuer, config.Audience, config.UserClaim))
	scopes := []string{oidc.ScopeOpenID, "profile", "email"}
	if config.UserClaim == "" || config.UserClaim == "sub" {
		scopes = scopes[:1]
	}
	return &OIDC{
		verifier: verifier,
		client:   oauth2.Config{ClientID: config.Audience, ClientSecret: clientSecret, RedirectURL: callback, Scopes: scopes},
		session:  signedCookie{"tuplewood_session", key[:], sessionLife, secure, config.Now},
		flow:     signedCookie{"tuplewood_signin", key[:], flowLife, secure, config.Now},
	}, nil
}

// User implements [Method].
func (o *OIDC) User(r *http.Request) (string, error) {
	if s, ok := o.session.get(r); ok {
		return s.User, nil
	}
	return "", ErrNobody
}

// Begin returns where to send the browser. [OIDC.Finish] gives next back.
func (o *OIDC) Begin(w http.ResponseWriter, r *http.Request, next string) (string, error) {
	client, err := o.discover(r.Context())
	if err != nil {
		return "", err
	}
	s := state{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier(), Next: next}
	o.flow.set(w, s)
	return client.AuthCodeURL(s.State, oidc.Nonce(s.Nonce), oauth2.S256ChallengeOption(s.Verifier)), nil
}

// Finish handles the browser's return from the issuer, and starts a session.
func (o *OIDC) Finish(w http.ResponseWriter, r *http.Request) (user, next string, err error) {
	query := r.URL.Query()
	s, ok := o.flow.get(r)
	if !ok || query.Get("state") != s.State {
		return "", "", ErrFlow
	}
	o.flow.clear(w)
	if code := query.Get("error"); code != "" {
		return "", s.Next, fmt.Errorf("%w: the issuer answered %.80q", auth.ErrToken, code)
	}
	ctx, cancel := context.WithTimeout(r.Context(), exchangeTimeout)
	defer cancel()
	client, err := o.discover(ctx)
	if err != nil {
		return "", s.Next, err
	}
	tokens, err := client.Exchange(ctx, query.Get("code"), oauth2.VerifierOption(s.Verifier))
	if err != nil {
		return "", s.Next, fmt.Errorf("%w: %w", auth.ErrIssuer, err)
	}
	token, _ := tokens.Extra("id_token").(string)
	identity, err := o.verifier.Verify(ctx, token)
	if err != nil {
		return "", s.Next, err
	}
	if identity.Nonce != s.Nonce {
		return "", s.Next, fmt.Errorf("%w: it was issued for another sign-in", auth.ErrToken)
	}
	o.session.set(w, state{User: identity.User})
	return identity.User, s.Next, nil
}

// SignOut removes the session from this browser.
func (o *OIDC) SignOut(w http.ResponseWriter) { o.session.clear(w) }

func (o *OIDC) discover(ctx context.Context) (client oauth2.Config, err error) {
	client = o.client
	client.Endpoint.AuthURL, client.Endpoint.TokenURL, err = o.verifier.Endpoints(ctx)
	return client, err
}
