// Package auth tells who a caller is. It decides nothing about what they may do.
//
// There are two kinds of caller. A service holds an API key, which a [Keyring]
// maps to a name, a [Scope] and perhaps one store. An end user holds a token
// from an OpenID Connect issuer, which a [Verifier] maps to one user, such as
// "user:ann".
//
// A keys file has one key on each line, and "#" starts a comment:
//
//	# NAME  SCOPE  SECRET          STORE
//	deploy  admin  sha256:9f86d0…
//	shop    check  sha256:60303a…  orders
//
// No error or log line from this package contains a secret or a token.
package auth
