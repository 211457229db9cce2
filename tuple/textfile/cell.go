package textfile

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// cellBreaks are where a spreadsheet may start a new cell in a file that was
// written with commas: in many locales it splits at semicolons instead, and
// then takes no notice of the quotes round a cell.
const cellBreaks = ";\t\r\n"

// SafeCell returns s in a form that no spreadsheet runs as a formula. It puts
// an apostrophe before a leading '=', '+', '-' or '@', and does the same after
// each semicolon, tab or line end. Other text is unchanged. The result still
// needs CSV quoting. [PlainCell] undoes it exactly.
func SafeCell(s string) string {
	return mapParts(s, func(part string) string {
		if isFormula(part) {
			return "'" + part
		}
		return part
	})
}

// PlainCell returns the s for which [SafeCell] returns cell. It keeps an
// apostrophe that SafeCell would not have written.
func PlainCell(cell string) string {
	if !strings.Contains(cell, "'") {
		return cell
	}
	return mapParts(cell, func(part string) string {
		if isFormula(part) {
			return strings.TrimPrefix(part, "'")
		}
		return part
	})
}

// mapParts applies change to each run of s between cell breaks.
func mapParts(s string, change func(string) string) string {
	var out strings.Builder
	for {
		i := strings.IndexAny(s, cellBreaks)
		if i < 0 {
			return out.String() + change(s)
		}
		out.WriteString(change(s[:i]))
		out.WriteByte(s[i])
		s = s[i+1:]
	}
}

// isFormula looks past the spaces and quotes that a spreadsheet may strip, and
// past apostrophes, so that text which already has one comes back with it.
func isFormula(part string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(part, func(r rune) bool {
		return r == '\'' || r == '"' || unicode.IsSpace(r)
	}))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}
