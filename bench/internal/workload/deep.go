package workload

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tuplewood/tuplewood/tuple"
)

const deepUsers, deepDocuments, deepChecks = 200, 1000, 50_000

// DeepTree is a chain of folders under the Live model, with documents in the
// last. Half of the users can read the first, and the rest a folder elsewhere.
func DeepTree(depth int) (Data, []Check) {
	var c chain
	for i := 1; i < depth; i++ {
		c.add(fmt.Sprint("folder:f", i), "parent", fmt.Sprint("folder:f", i-1))
	}
	for i := range deepDocuments {
		c.add(deepDocument(i), "parent", fmt.Sprint("folder:f", depth-1))
	}
	for i := range deepUsers {
		c.add([]string{"folder:f0", "folder:elsewhere"}[i%2], "read", subject(i).String())
	}
	return c.finish()
}

// DeepGroups is two chains of nested groups, each with half of the users in its
// innermost. The outermost group of the first can read every document.
func DeepGroups(depth int) (Data, []Check) {
	var c chain
	for i := 2; i < 2*depth; i++ {
		c.add(groupName(int32(i-2)), "member", groupSubject(int32(i)).String())
	}
	for i := range deepDocuments {
		c.add(deepDocument(i), "read", groupSubject(0).String())
	}
	for i := range deepUsers {
		c.add(groupName(int32(2*(depth-1)+i%2)), "member", subject(i).String())
	}
	return c.finish()
}

func deepDocument(i int) string { return fmt.Sprint("document:d", i) }

// A chain is data in which the even-numbered users can view every document.
type chain []tuple.Tuple

func (c *chain) add(object, relation, user string) {
	*c = append(*c, tuple.Tuple{Object: object, Relation: relation, User: user})
}

func (c *chain) finish() (Data, []Check) {
	r := rand.New(rand.NewPCG(1, 1))
	checks := make([]Check, deepChecks)
	for i := range checks {
		user := r.IntN(deepUsers)
		checks[i] = Check{subject(user).String(), actionNames[canView], deepDocument(r.IntN(deepDocuments)), user%2 == 0}
	}
	return Data{Schema: Live.Schema(), Tuples: slices.Values(*c)}, checks
}
