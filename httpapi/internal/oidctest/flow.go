package oidctest

import (
	"crypto/rand"
	"io"
	"net/http"
	"net/url"

	"golang.org/x/oauth2"
)

// A grant is what a code was issued for.
type grant struct{ user, nonce, challenge, redirect string }

// authorize shows a form with the field "user". Posting it, to the same URL,
// sends the browser back to the client with a code.
func (i *Issuer) authorize(w http.ResponseWriter, r *http.Request) {
	q := r.URL.Query()
	if q.Get("client_id") != Audience || q.Get("response_type") != "code" ||
		q.Get("code_challenge_method") != "S256" || q.Get("code_challenge") == "" {
		http.Error(w, "this issuer needs its own client, the code flow and PKCE", http.StatusBadRequest)
		return
	}
	if r.Method != http.MethodPost {
		_, _ = io.WriteString(w, `<!doctype html><title>Test issuer</title><form method=post><input name=user><button>Continue</button></form>`)
		return
	}
	code := rand.Text()
	i.mu.Lock()
	i.codes[code] = grant{r.PostFormValue("user"), q.Get("nonce"), q.Get("code_challenge"), q.Get("redirect_uri")}
	i.mu.Unlock()
	back := url.Values{"code": {code}, "state": {q.Get("state")}}
	http.Redirect(w, r, q.Get("redirect_uri")+"?"+back.Encode(), http.StatusSeeOther)
}

// exchange gives a token for a code, once.
func (i *Issuer) exchange(w http.ResponseWriter, r *http.Request) {
	if id, secret, _ := r.BasicAuth(); id != Audience || secret != ClientSecret {
		reply(w, http.StatusUnauthorized, Claims{"error": "invalid_client"})
		return
	}
	code := r.PostFormValue("code")
	i.mu.Lock()
	g, ok := i.codes[code]
	delete(i.codes, code)
	i.mu.Unlock()
	if !ok || g.redirect != r.PostFormValue("redirect_uri") ||
		g.challenge != oauth2.S256ChallengeFromVerifier(r.PostFormValue("code_verifier")) {
		reply(w, http.StatusBadRequest, Claims{"error": "invalid_grant"})
		return
	}
	reply(w, http.StatusOK, Claims{"access_token": rand.Text(), "token_type": "Bearer", "id_token": i.Token(g.user, Claims{"nonce": g.nonce})})
}
