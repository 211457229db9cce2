package signin

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"
	"time"
)

// A state is what a signed cookie carries: a session's User, or the rest while
// the browser is away at the issuer.
type state struct {
	Expires  int64  `json:"exp"`
	User     string `json:"user,omitempty"`
	State    string `json:"state,omitempty"`
	Nonce    string `json:"nonce,omitempty"`
	Verifier string `json:"verifier,omitempty"`
	Next     string `json:"next,omitempty"`
}

// A signedCookie keeps a state in the browser, so that any node with the key
// can read it and none has to remember it.
type signedCookie struct {
	name   string
	key    []byte
	life   time.Duration
	secure bool
	now    func() time.Time
}

func (c signedCookie) set(w http.ResponseWriter, s state) {
	s.Expires = c.now().Add(c.life).Unix()
	data, _ := json.Marshal(s) // strings and a number
	body := base64.RawURLEncoding.EncodeToString(data)
	c.write(w, body+"."+c.sign(body), int(c.life.Seconds()))
}

func (c signedCookie) clear(w http.ResponseWriter) { c.write(w, "", -1) }

func (c signedCookie) write(w http.ResponseWriter, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: c.fullName(), Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, Secure: c.secure, SameSite: http.SameSiteLaxMode,
	})
}

// fullName has, over TLS, the prefix that stops a sibling domain from planting the cookie.
func (c signedCookie) fullName() string {
	if c.secure {
		return "__Host-" + c.name
	}
	return c.name
}

func (c signedCookie) get(r *http.Request) (s state, ok bool) {
	cookie, err := r.Cookie(c.fullName())
	if err != nil {
		return state{}, false
	}
	body, signature, _ := strings.Cut(cookie.Value, ".")
	if !hmac.Equal([]byte(signature), []byte(c.sign(body))) {
		return state{}, false
	}
	data, err := base64.RawURLEncoding.DecodeString(body)
	if err != nil || json.Unmarshal(data, &s) != nil || c.now().Unix() >= s.Expires {
		return state{}, false
	}
	return s, true
}

// sign covers the name, so that one kind of cookie cannot pass for another.
func (c signedCookie) sign(body string) string {
	mac := hmac.New(sha256.New, c.key)
	mac.Write([]byte(c.name + "=" + body))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}
