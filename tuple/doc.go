// Package tuple defines the value that every permission is made of.
//
// A tuple says that a user has a relation to an object:
//
//	dashboard:sales#read@user:ann
//	dashboard:sales#read@group:eng#member
//	dashboard:sales#read@user:*
//	dashboard:sales#read@user:bob with before {"end":"2030-01-01T00:00:00Z"}
//
// The user is one object, a userset (everyone who has a relation to an
// object), or a wildcard (every object of a type). A tuple with a condition
// counts only while that condition holds.
//
// Object, relation and user identify a tuple: a store holds at most one tuple
// for the three, whatever its condition. Ids are compared byte for byte.
package tuple
