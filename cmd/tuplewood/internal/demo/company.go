package demo

import (
	"context"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/engine/directory"
	"github.com/tuplewood/tuplewood/tuple"
)

// Company is what the demo is of.
const Company = "Acorn & Anvil, a fictional furniture maker"

// A Tip is something to try on the demo.
type Tip struct {
	Question string
	Args     string // for the tuplewood command; they need no quoting
}

// Tips returns three things to try.
func Tips() []Tip {
	return []Tip{
		{"Why can Bob see the sales dashboard?", "explain user:bob can_view dashboard:sales"},
		{"Which orders may he see in it?", "row-filter dataset:orders --actor user:bob"},
		{"The forecast was moved to Finance. Who kept their access?", "drift dashboard:forecast --actor user:erin"},
	}
}

const (
	ann   = "user:ann"   // leads Sales
	bob   = "user:bob"   // sells in the north
	carol = "user:carol" // sells in the south
	dan   = "user:dan"   // keeps the data
	erin  = "user:erin"  // leads Finance
	frank = "user:frank" // is new, and in no team yet

	sales   = "group:sales#member"
	finance = "group:finance#member"
)

func staff() (tuples []tuple.Tuple) {
	for group, members := range map[string][]string{
		"group:sales-north": {bob},
		"group:sales-south": {carol},
		"group:sales":       {ann, "group:sales-north#member", "group:sales-south#member"},
		"group:finance":     {erin},
		"group:staff":       {sales, finance, dan, frank},
	} {
		for _, member := range members {
			tuples = append(tuples, tuple.Tuple{Object: group, Relation: "member", User: member})
		}
	}
	return tuples
}

const regionRules = `'North': @group:sales-north
'South': @group:sales-south
*: ann, dan, @group:finance
`

func (c *company) build() {
	for _, team := range []struct{ folder, name, lead string }{
		{"folder:data", "Data", dan}, {"folder:sales", "Sales", ann}, {"folder:finance", "Finance", erin},
	} {
		c.create(directory.System, team.folder, directory.Root, team.name)
		c.grant(directory.System, team.lead, "admin", team.folder)
	}
	c.grant(ann, sales, "read", "folder:sales")
	c.grant(erin, finance, "write", "folder:finance")
	c.grant(erin, ann, "write", "folder:finance")

	c.create(dan, "connection:warehouse", "folder:data", "Warehouse")
	c.create(dan, "dataset:orders", "folder:data", "Orders", "connection:warehouse")
	c.do(dan, func(a directory.Actor) error {
		return a.SetRules(c.ctx, "dataset:orders", "region", []byte(regionRules))
	})
	// Linked grants: these read the dataset, and get only Execute on its connection.
	c.grant(dan, ann, "read", "dataset:orders")
	c.grant(dan, finance, "read", "dataset:orders")

	c.create(ann, "chart:revenue", "folder:sales", "Revenue by region", "dataset:orders")
	c.create(ann, "chart:best-sellers", "folder:sales", "Best sellers", "dataset:orders")
	c.create(ann, "dashboard:sales", "folder:sales", "Sales overview", "chart:revenue", "chart:best-sellers")
	c.grant(directory.System, sales, "read", "dashboard:sales")
	c.create(erin, "report:year-end", "folder:finance", "Year end", "dataset:orders")

	// A move changes no grant, so Sales can still read it in Finance.
	c.create(ann, "dashboard:forecast", "folder:sales", "Forecast", "chart:revenue")
	c.do(ann, func(a directory.Actor) error { return failure(a.Move(c.ctx, "dashboard:forecast", "folder:finance")) })

	c.create(dan, "dataset:deliveries", "folder:data", "Deliveries", "connection:warehouse")
	c.create(dan, "chart:on-time", "folder:data", "On-time deliveries", "dataset:deliveries")
	c.create(dan, "dashboard:delivery-status", "folder:data", "Delivery status", "chart:on-time")
	c.do(dan, func(a directory.Actor) error { return failure(a.Publish(c.ctx, "dashboard:delivery-status")) })

	// Last, so that the teams' folders do not take it into their snapshots.
	c.grant(directory.System, "group:staff#member", "read", directory.Root)

	for _, viewer := range []string{bob, carol, frank} {
		c.do(viewer, func(a directory.Actor) error { return failure(a.Authorize(c.ctx, "dashboard:sales", "can_view")) })
	}
	c.do(frank, func(a directory.Actor) error {
		return failure(a.RequestAccess(c.ctx, "dashboard:sales", directory.RequestOptions{Level: "read", Comment: "I start in Sales on Monday"}))
	})
}

// A company takes no step after one has failed.
type company struct {
	ctx   context.Context
	store *engine.Store
	err   error
}

func failure[T any](_ T, err error) error { return err }

func (c *company) do(actor string, step func(directory.Actor) error) {
	if c.err != nil {
		return
	}
	if err := step(directory.As(c.store, actor)); !isDone(err) {
		c.err = err
	}
}

func (c *company) create(actor, object, folder, name string, uses ...string) {
	c.do(actor, func(a directory.Actor) error {
		return failure(a.Create(c.ctx, directory.NewObject{Object: object, Parent: folder, Name: name, Uses: uses}))
	})
}

func (c *company) grant(actor, subject, level, object string) {
	c.do(actor, func(a directory.Actor) error {
		return failure(a.Grant(c.ctx, object, subject, directory.GrantOptions{Level: level, Linked: true}))
	})
}
