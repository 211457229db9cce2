// Package audit defines the entries of a directory's audit log. Package
// directory reads and exports the log.
package audit

import "time"

// An Entry is one thing that happened, or was refused.
type Entry struct {
	Time  time.Time `json:"time"`
	Actor string    `json:"actor"`         // "system" also for what has no actor, such as a raw write
	Key   string    `json:"key,omitempty"` // the name of the calling key
	// Action is the operation or, for an authorize call, the relation asked about.
	Action string `json:"action"`
	Object string `json:"object"`
	// Path is the object's at the time, with "…" for each name that is hidden
	// from the reader.
	Path    string `json:"path,omitempty"`
	Allowed bool   `json:"allowed"`
	// Revision is the one that the change made, or else the one that was consulted.
	Revision uint64  `json:"revision"`
	Details  Details `json:"details"`
}

// Details has whatever applies to an entry's action.
type Details struct {
	Reason    string `json:"reason,omitempty"`    // of a refusal
	Authorize bool   `json:"authorize,omitempty"` // the entry is an authorize call

	Subject string `json:"subject,omitempty"`
	Level   string `json:"level,omitempty"`
	// From and To are a name, a folder, a plan or a model, before and after. From
	// is also the level that a subject had, and the source of a copy.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	// Via is the object whose grant or publication reached this one by links.
	Via     string   `json:"via,omitempty"`
	Uses    []string `json:"uses,omitempty"` // the links afterwards
	Field   string   `json:"field,omitempty"`
	Request string   `json:"request,omitempty"` // its id
	Comment string   `json:"comment,omitempty"`

	Mode      string `json:"mode,omitempty"` // of an import
	Recursive bool   `json:"recursive,omitempty"`
	Linked    bool   `json:"linked,omitempty"`
	DryRun    bool   `json:"dry_run,omitempty"`

	Changed   int `json:"changed,omitempty"` // objects
	Added     int `json:"added,omitempty"`   // tuples, like the next two
	Removed   int `json:"removed,omitempty"`
	Unchanged int `json:"unchanged,omitempty"`
}
