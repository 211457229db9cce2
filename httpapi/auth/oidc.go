package auth

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

const maxToken = 64 << 10

// Every error from a [Verifier]'s methods matches one of these.
var (
	ErrToken  = errors.New("the token is not valid")
	ErrIssuer = errors.New("the token issuer cannot be used") // it is down or set up wrongly
)

// OIDC says whose tokens to accept.
type OIDC struct {
	// Issuer is the issuer's URL, exactly as in its tokens. It must be https,
	// unless its host is loopback.
	Issuer string
	// Audience must be one of a token's audiences.
	Audience string
	// UserClaim is the claim that holds the user's id. The default is "sub". With
	// "email", a token must also say that the address is verified.
	UserClaim string
	// Now is the clock for expiry. The default is time.Now.
	Now func() time.Time
}

// An Identity is what a valid token says.
type Identity struct {
	User  string // as from [User]
	Nonce string // for a sign-in flow to compare with the one that it sent
}

// A Verifier checks the signed tokens (JWTs) of one issuer. It is safe for
// concurrent use.
type Verifier struct {
	config OIDC
	issuer *issuer
}

// NewVerifier checks config. It does not contact the issuer, so that a server
// can start, and serve API keys, while the issuer is down.
func NewVerifier(config OIDC) (*Verifier, error) {
	if err := checkSecureURL(config.Issuer); err != nil {
		return nil, fmt.Errorf("OIDC issuer: %w", err)
	}
	if config.Audience == "" {
		return nil, errors.New("OIDC needs an audience: without one, a token issued for any other application would be accepted")
	}
	config.UserClaim = cmp.Or(config.UserClaim, "sub")
	if config.Now == nil {
		config.Now = time.Now
	}
	return &Verifier{config, newIssuer(config)}, nil
}

// Endpoints returns where the issuer signs users in and where it exchanges
// codes. Calling it at start-up finds a wrong issuer early.
func (v *Verifier) Endpoints(ctx context.Context) (authorize, token string, err error) {
	d, err := v.issuer.discover(ctx)
	if err != nil {
		return "", "", err
	}
	return d.endpoint.AuthURL, d.endpoint.TokenURL, nil
}

// Verify checks a token's signature, issuer, audience and expiry, and returns
// its user. It fetches the issuer's keys when it meets one that it does not know.
func (v *Verifier) Verify(ctx context.Context, token string) (Identity, error) {
	if len(token) > maxToken || strings.Count(token, ".") != 2 {
		return Identity{}, fmt.Errorf("%w: it is not a JWT of at most %d KiB", ErrToken, maxToken>>10)
	}
	d, err := v.issuer.discover(ctx)
	if err != nil {
		return Identity{}, err
	}
	verified, err := d.verifier.Verify(ctx, token)
	if err != nil {
		// go-oidc flattens the cause into text.
		if strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys") {
			return Identity{}, fmt.Errorf("%w: %w", ErrIssuer, err)
		}
		return Identity{}, fmt.Errorf("%w: %w", ErrToken, err)
	}
	user, err := v.userOf(verified)
	if err != nil {
		return Identity{}, fmt.Errorf("%w: %w", ErrToken, err)
	}
	return Identity{User: user, Nonce: verified.Nonce}, nil
}

func (v *Verifier) userOf(token *oidc.IDToken) (string, error) {
	var claims map[string]json.RawMessage
	if err := token.Claims(&claims); err != nil {
		return "", err
	}
	name := v.config.UserClaim
	var id string
	if err := json.Unmarshal(claims[name], &id); err != nil || id == "" {
		return "", fmt.Errorf("it has no claim %q with the user's id as a string", name)
	}
	// The decoder puts this in place of broken text, which would make two ids one.
	if strings.ContainsRune(id, '\uFFFD') {
		return "", fmt.Errorf("its claim %q is not valid text", name)
	}
	// Some issuers write the boolean as a string.
	if name == "email" && strings.Trim(string(claims["email_verified"]), `"`) != "true" {
		return "", errors.New("its email address is not verified")
	}
	return User(id)
}
