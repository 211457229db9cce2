// Package tuplefile reads and writes files of tuples: JSON Lines, JSON, YAML,
// CSV and "object#relation@user" text.
//
// [Read] is lenient about how a file was saved (encoding, line ends, gzip, a
// spreadsheet's delimiter, padding and titles) and strict about what it says.
// Whatever it cannot account for, such as an unknown field, a repeated key or
// a row above the header, is a [Problem] with a line number and is never
// dropped: a tuple that loses its condition grants more than its author meant.
//
// Read streams, so it hands over good tuples before it has seen the bad ones.
// A caller that must change nothing for a bad file collects the tuples and
// applies them only after Read has returned nil.
//
// What [Write] writes, Read gives back exactly.
package tuplefile
