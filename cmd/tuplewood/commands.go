package main

import "github.com/tuplewood/tuplewood/cmd/tuplewood/internal/units"

// commands is the whole command line. A command tagged "local" calls no server,
// so it neither shows nor accepts the flags of [connection].
type commands struct {
	globals

	Serve   serveCmd   `cmd:"" group:"Run a server" local:"" help:"Serve the HTTP API and the console."`
	Key     keyCmd     `cmd:"" group:"Run a server" local:"" name:"key" aliases:"keygen" help:"Make an API key."`
	Stores  storesCmd  `cmd:"" group:"Run a server" help:"List, create and delete stores."`
	Init    initCmd    `cmd:"" group:"Run a server" help:"Make a store a directory of folders and objects."`
	Plan    planCmd    `cmd:"" group:"Run a server" help:"Print or change a directory's plan."`
	Backup  backupCmd  `cmd:"" group:"Run a server" help:"Save a running server's data as one file."`
	Restore restoreCmd `cmd:"" group:"Run a server" local:"" help:"Fill empty storage from a backup."`
	Verify  verifyCmd  `cmd:"" group:"Run a server" help:"Check a backup, a running server or its storage for damage."`
	Version versionCmd `cmd:"" group:"Run a server" local:"" help:"Print the version."`

	Check   checkCmd   `cmd:"" group:"Ask" decides:"" help:"Say whether a user has a relation to an object."`
	Explain explainCmd `cmd:"" group:"Ask" decides:"" help:"Check, and show why."`
	Expand  expandCmd  `cmd:"" group:"Ask" help:"Show who has a relation to an object, as a tree."`
	List    listCmd    `cmd:"" group:"Ask" help:"List a user's objects, or an object's users."`

	Read    readCmd    `cmd:"" group:"Tuples" help:"Print stored tuples."`
	Write   writeCmd   `cmd:"" group:"Tuples" help:"Store a tuple."`
	Delete  deleteCmd  `cmd:"" group:"Tuples" help:"Delete a tuple, or all that match a filter."`
	Changes changesCmd `cmd:"" group:"Tuples" help:"Print the log of changes to tuples."`
	Import  importCmd  `cmd:"" group:"Tuples" help:"Apply a file of tuples as one change."`
	Export  exportCmd  `cmd:"" group:"Tuples" help:"Write tuples to a file."`

	Schema schemaCmd `cmd:"" group:"Schemas" help:"Print, check or apply a schema."`
	Test   testCmd   `cmd:"" group:"Schemas" local:"" help:"Run store test files, with no server."`

	Ls     lsCmd     `cmd:"" group:"Folders and objects (these need --actor)" help:"List a folder."`
	Show   showCmd   `cmd:"" group:"Folders and objects (these need --actor)" help:"Describe an object, and what the actor can do with it."`
	Create createCmd `cmd:"" group:"Folders and objects (these need --actor)" help:"Make a folder or an object."`
	Cp     cpCmd     `cmd:"" group:"Folders and objects (these need --actor)" help:"Copy an object into a folder."`
	Mv     mvCmd     `cmd:"" group:"Folders and objects (these need --actor)" help:"Move an object into a folder."`
	Rename renameCmd `cmd:"" group:"Folders and objects (these need --actor)" help:"Change an object's name."`
	Rm     rmCmd     `cmd:"" group:"Folders and objects (these need --actor)" help:"Delete an object."`
	Link   linkCmd   `cmd:"" group:"Folders and objects (these need --actor)" help:"Set what an object uses."`

	Grants    grantsCmd    `cmd:"" group:"Access (these need --actor)" help:"List who has which level on an object."`
	Grant     grantCmd     `cmd:"" group:"Access (these need --actor)" help:"Give a subject a level."`
	Revoke    revokeCmd    `cmd:"" group:"Access (these need --actor)" help:"Take a subject's level away."`
	Publish   publishCmd   `cmd:"" group:"Access (these need --actor)" help:"Make a chart or dashboard public."`
	Unpublish unpublishCmd `cmd:"" group:"Access (these need --actor)" help:"End public access."`
	Requests  requestsCmd  `cmd:"" group:"Access (these need --actor)" help:"Ask for access, and decide requests."`
	Drift     driftCmd     `cmd:"" group:"Access (these need --actor)" help:"List the objects whose grants differ from their folder's."`
	Reinherit reinheritCmd `cmd:"" group:"Access (these need --actor)" help:"Take a new snapshot of the folder's grants."`
	RLS       rlsCmd       `cmd:"" group:"Access (these need --actor)" name:"rls" help:"Get and set row-level rules."`
	RowFilter rowFilterCmd `cmd:"" group:"Access (these need --actor)" help:"Print the rows that the actor may see."`
	Authorize authorizeCmd `cmd:"" group:"Access (these need --actor)" decides:"" help:"Check an action for the actor, and audit it."`
	Audit     auditCmd     `cmd:"" group:"Access (these need --actor)" help:"Read the audit log."`
}

type globals struct {
	connection
	JSON bool `help:"Print JSON."`
}

type connection struct {
	Server      string         `group:"Connection" placeholder:"URL" default:"http://127.0.0.1:8080" help:"The server."`
	Store       string         `group:"Connection" placeholder:"STORE" default:"default" help:"The store's name or id."`
	Secret      string         `blank:"" group:"Connection" name:"key" placeholder:"SECRET" help:"An API key's secret, or a user's token. Other users of a machine can see a flag, so prefer the variable."`
	Actor       string         `blank:"" group:"Connection" placeholder:"USER" help:"Who acts in the directory: user:ann, anonymous:visitor or system."`
	Context     contextFlag    `group:"Connection" placeholder:"JSON" help:"Values for the conditions that a question or an actor meets."`
	TLSCA       string         `group:"Connection" name:"tls-ca" placeholder:"FILE" help:"Trust these PEM certificates, in place of the system's."`
	MinRevision uint64         `group:"Connection" placeholder:"N" help:"Answer at this revision of the store, or a later one."`
	Timeout     units.Duration `group:"Connection" placeholder:"DURATION" help:"Give up after this long."`
}
