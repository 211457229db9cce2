package tuple

import "strings"

// String returns the text form, "object#relation@user", followed by
// " with name" and the context if t has a condition.
func (t Tuple) String() string {
	text := t.Object + "#" + t.Relation + "@" + t.User
	if t.Condition.Name != "" {
		text += " with " + t.Condition.Name
	}
	if !t.Condition.Context.IsZero() {
		text += " " + t.Condition.Context.String()
	}
	return text
}

// Parse reads the text form that [Tuple.String] writes, and validates the result.
func Parse(text string) (Tuple, error) {
	key, rest := cutWord(text)
	object, tail, hasRelation := strings.Cut(key, "#")
	relation, user, hasUser := strings.Cut(tail, "@")
	if !hasRelation || !hasUser {
		return Tuple{}, malformed("%.80q must have the form object#relation@user", text)
	}
	t := Tuple{Object: object, Relation: relation, User: user}
	if rest != "" {
		keyword, rest := cutWord(rest)
		name, context := cutWord(rest)
		if keyword != "with" || name == "" {
			return Tuple{}, malformed("%.80q: only \"with CONDITION\" can follow the user", text)
		}
		parsed, err := ParseContext([]byte(context))
		if err != nil {
			return Tuple{}, err
		}
		t.Condition = Condition{Name: name, Context: parsed}
	}
	if err := t.Validate(); err != nil {
		return Tuple{}, err
	}
	return t, nil
}

func cutWord(text string) (word, rest string) {
	text = strings.TrimSpace(text)
	if i := strings.IndexAny(text, " \t"); i >= 0 {
		return text[:i], strings.TrimSpace(text[i:])
	}
	return text, ""
}
