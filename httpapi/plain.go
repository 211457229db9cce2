package httpapi

import "strings"

// Decoding by reflection costs a check about as much as answering it. So the
// two bodies that come most often are first tried as plain JSON: the usual
// fields, each once, in ASCII with no escapes. The attempt never refuses a body.
// It either gives what package jsonbody would, or leaves the body to it.

// A plainBody is a request that can be scanned.
type plainBody interface{ scan(s *scanner) bool }

// scanPlain reports whether it has filled in from body. If not, in is spoilt.
func scanPlain(body []byte, in plainBody) bool {
	s := &scanner{text: string(body)} // one copy, which every field is a part of
	return in.scan(s) && s.peek() == 0 && s.at == len(s.text)
}

func (in *checkRequest) scan(s *scanner) bool {
	return s.object(func(name string) bool {
		switch name {
		case "tuple_key":
			return in.Key.scan(s)
		case "contextual_tuples":
			return in.Contextual.scanEmpty(s)
		}
		return in.scanField(s, name)
	})
}

func (in *batchCheckRequest) scan(s *scanner) bool {
	return s.object(func(name string) bool {
		if name != "checks" {
			return in.scanField(s, name)
		}
		in.Checks = make([]batchItem, 0, min(strings.Count(s.text, "{")/2, maxBatchChecks))
		for more := s.take('['); more && len(in.Checks) < maxBatchChecks; more = s.take(',') {
			if in.Checks = append(in.Checks, batchItem{}); !in.Checks[len(in.Checks)-1].scan(s) {
				return false
			}
			if s.take(']') {
				return true
			}
		}
		return false
	})
}

func (item *batchItem) scan(s *scanner) bool {
	return s.object(func(name string) bool {
		switch name {
		case "tuple_key":
			return item.Key.scan(s)
		case "contextual_tuples":
			return item.Contextual.scanEmpty(s)
		}
		return name == "correlation_id" && s.string(&item.ID)
	})
}

func (k *checkKey) scan(s *scanner) bool {
	return s.object(func(name string) bool {
		switch name {
		case "user":
			return s.string(&k.User)
		case "relation":
			return s.string(&k.Relation)
		}
		return name == "object" && s.string(&k.Object)
	})
}

// scanEmpty takes the empty list that the SDKs send with every check.
func (c *contextualTuples) scanEmpty(s *scanner) bool {
	c.Keys = []tupleKey{}
	return s.object(func(name string) bool { return name == "tuple_keys" && s.take('[') && s.take(']') })
}

func (b *basis) scanField(s *scanner, name string) bool {
	if name == "consistency" {
		var value string
		return s.string(&value) && b.Consistency.UnmarshalJSON([]byte(value)) == nil
	}
	return name == "authorization_model_id" && s.string(&b.ModelID)
}

// A scanner reads plain JSON. Each method reports whether it found what it
// was asked for.
type scanner struct {
	text string
	at   int
}

// peek passes over white space, and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.text); s.at++ {
		if c := s.text[s.at]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *scanner) string(into *string) bool {
	if !s.take('"') {
		return false
	}
	rest := s.text[s.at:]
	for i := range len(rest) {
		if c := rest[i]; c == '"' {
			*into, s.at = rest[:i], s.at+i+1
			return true
		} else if c < ' ' || c > '~' || c == '\\' {
			break
		}
	}
	return false
}

// object calls field to scan the value of each of an object's fields, of which
// there must be at least one.
func (s *scanner) object(field func(name string) bool) bool {
	var lengths uint64 // a repeated name has the length of an earlier one, which no two known names share
	for more := s.take('{'); more; more = s.take(',') {
		var name string
		if !s.string(&name) || !s.take(':') || lengths&(1<<len(name)) != 0 || !field(name) {
			return false
		}
		if lengths |= 1 << len(name); s.take('}') {
			return true
		}
	}
	return false
}
