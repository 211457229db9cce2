package auth

import (
	"errors"
	"fmt"

	"github.com/tuplewood/tuplewood/tuple"
)

// User returns "user:" and then id, if that is exactly one user. It refuses
// what would read as everyone ("*"), as a set of users, or as "system".
func User(id string) (string, error) {
	if id == "system" {
		return "", errors.New(`the user id "system" is reserved`)
	}
	user := "user:" + id
	if err := tuple.ValidateObject(user); err != nil {
		return "", fmt.Errorf("not the id of one user: %w", err)
	}
	return user, nil
}
