package schema

import (
	"slices"

	"cel.dev/cel-go/cel"
)

// A paramType is the type of a condition's parameter.
type paramType struct {
	kind    kind
	element *paramType // of a list, or of a map's values; keys are strings
}

// A kind is a paramType without its element. The order is that of OpenFGA's
// TypeName enumeration, whose numbers JSON can use in place of the names.
// kindBytes is not in it.
type kind uint8

const (
	kindAny kind = iota
	kindBool
	kindString
	kindInt
	kindUint
	kindDouble
	kindDuration
	kindTimestamp
	kindMap
	kindList
	kindIPAddress
	kindBytes
)

var kindNames = [...]string{
	"any", "bool", "string", "int", "uint", "double", "duration", "timestamp", "map", "list", "ipaddress", "bytes",
}

func kindNamed(name string) (kind, bool) {
	i := slices.Index(kindNames[:], name)
	return kind(max(i, 0)), i >= 0
}

func (k kind) isContainer() bool { return k == kindList || k == kindMap }

func (t paramType) String() string {
	if t.element != nil {
		return kindNames[t.kind] + "<" + t.element.String() + ">"
	}
	return kindNames[t.kind]
}

var scalarTypes = map[kind]*cel.Type{
	kindAny:       cel.DynType,
	kindBool:      cel.BoolType,
	kindString:    cel.StringType,
	kindInt:       cel.IntType,
	kindUint:      cel.UintType,
	kindDouble:    cel.DoubleType,
	kindDuration:  cel.DurationType,
	kindTimestamp: cel.TimestampType,
	kindIPAddress: ipAddressType,
	kindBytes:     cel.BytesType,
}

func (t paramType) celType() *cel.Type {
	switch t.kind {
	case kindList:
		return cel.ListType(t.element.celType())
	case kindMap:
		return cel.MapType(cel.StringType, t.element.celType())
	}
	return scalarTypes[t.kind]
}
