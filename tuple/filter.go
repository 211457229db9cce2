package tuple

// A Filter selects the tuples that match each of its non-empty fields. The
// zero Filter selects every tuple. Fields match exactly: the user "group:eng"
// does not select "group:eng#member", and "user:*" selects only the wildcard.
type Filter struct {
	ObjectType string
	Object     string
	Relation   string
	User       string
}

// Matches reports whether f selects t.
func (f Filter) Matches(t Tuple) bool {
	return (f.ObjectType == "" || f.ObjectType == TypeOf(t.Object)) &&
		(f.Object == "" || f.Object == t.Object) &&
		(f.Relation == "" || f.Relation == t.Relation) &&
		(f.User == "" || f.User == t.User)
}

// Validate checks the form of each non-empty field.
func (f Filter) Validate() error {
	if f.ObjectType != "" {
		if err := validateWord("object type", f.ObjectType, MaxObject); err != nil {
			return err
		}
	}
	if f.Object != "" {
		if err := ValidateObject(f.Object); err != nil {
			return err
		}
		if f.ObjectType != "" && f.ObjectType != TypeOf(f.Object) {
			return malformed("object %q is not of the type %q, so nothing can match both", f.Object, f.ObjectType)
		}
	}
	if f.Relation != "" {
		if err := ValidateRelation(f.Relation); err != nil {
			return err
		}
	}
	if f.User != "" {
		return ValidateUser(f.User)
	}
	return nil
}
