// Package engine is Tuplewood as a library: a permission engine that a program
// embeds, with no server.
//
// An [Engine] holds any number of stores, in Badger or PostgreSQL. A [Store]
// has models (versions of its schema) and tuples, and a revision that goes up
// by one with each change. Package directory builds folders, objects and
// grants on a store.
//
// Every change is whole or absent, and durable before its call returns. Every
// question is answered from memory at one revision, and sees each change that
// this engine has acknowledged. [Store.Check] is the short way to ask; a [View]
// pins a revision, a model and a request's context, and has all the queries.
//
// An error never comes with an allow or with part of a list. Those that a
// caller can act on match one of [ErrInvalid], [ErrDenied], [ErrNotFound],
// [ErrConflict], [ErrTooLarge] and [ErrUnavailable].
package engine
