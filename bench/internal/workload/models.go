package workload

import (
	"fmt"

	"github.com/tuplewood/tuplewood/schema"
)

// A Model says how a folder's grants reach what is inside it.
type Model string

// The models. Each has can_view, can_delete and can_edit_permissions.
const (
	// Snapshot is the built-in schema: an object has a copy of its folder's grants.
	Snapshot Model = "snapshot"
	// Live looks every level up through the tree at the time of the check.
	Live Model = "live"
	// Exclusions is Live, less whoever is blocked on the object or above it.
	Exclusions Model = "exclusions"
)

const inheritingHeader = `model
  schema 1.1

type user

type group
  relations
    define member: [user, group#member]
`

const inheritingType = `
type %s
  relations
    define parent: [folder]
    define admin: [user, group#member] or admin from parent
    define write: [user, group#member] or admin or write from parent
    define read: [user, user:*, group#member] or write or read from parent
%s    define can_view: read%[3]s
    define can_delete: admin%[3]s
    define can_edit_permissions: admin%[3]s
`

// Schema returns the model's schema as text.
func (m Model) Schema() string {
	if m == Snapshot {
		return schema.Directory().Source()
	}
	var blocked, unless string
	if m == Exclusions {
		blocked, unless = "    define blocked: [user, group#member] or blocked from parent\n", " but not blocked"
	}
	return inheritingHeader +
		fmt.Sprintf(inheritingType, "folder", blocked, unless) +
		fmt.Sprintf(inheritingType, "document", blocked, unless)
}
