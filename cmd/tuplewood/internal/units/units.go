// Package units reads sizes and durations as people write them in flags.
package units

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A Size is a number of bytes, written as 4096, 64MiB or 1.5GB.
type Size int64

var (
	sizeText  = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?([a-z]*)$`)
	sizeUnits = map[string]float64{
		"": 1, "b": 1,
		"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
		"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40,
	}
)

// UnmarshalText takes units in any case. It refuses a bare K, M or G, which
// some tools read as powers of 1000 and others as powers of 1024.
func (s *Size) UnmarshalText(text []byte) error {
	if m := sizeText.FindStringSubmatch(strings.ToLower(strings.TrimSpace(string(text)))); m != nil {
		number, _ := strconv.ParseFloat(m[1], 64)
		unit := sizeUnits[m[2]]
		if bytes := number * unit; unit != 0 && bytes < math.MaxInt && (bytes >= 1 || bytes == 0) {
			*s = Size(bytes)
			return nil
		}
	}
	return fmt.Errorf("%q is not a size; write one such as 512KiB, 64MiB or 2GB", text)
}

// String rounds to a tenth of the largest binary unit that fits.
func (s Size) String() string {
	value, unit := float64(s), "B"
	for _, next := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if value >= 1024 {
			value, unit = value/1024, next
		}
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", value), ".0") + " " + unit
}

// A Duration is a length of time that is not negative, written as Go writes
// one, perhaps after a number of days: 500ms, 7d, 1d12h.
type Duration time.Duration

var durationText = regexp.MustCompile(`^(?:(\d+(?:\.\d+)?)d)?(\d.*)?$`)

// UnmarshalText needs a unit on every number but 0.
func (d *Duration) UnmarshalText(text []byte) error {
	if m := durationText.FindStringSubmatch(strings.TrimSpace(string(text))); m != nil && m[0] != "" {
		days, _ := strconv.ParseFloat("0"+m[1], 64)
		rest, err := time.ParseDuration(cmp.Or(m[2], "0"))
		if days *= float64(24 * time.Hour); err == nil && days+float64(rest) < math.MaxInt64 {
			*d = Duration(time.Duration(days) + rest)
			return nil
		}
	}
	return fmt.Errorf("%q is not a duration; write one such as 500ms, 30s, 12h or 7d", text)
}

// A Span is a positive [Duration], or the word "forever", which is negative.
type Span time.Duration

// UnmarshalText refuses 0, which could mean either no time or no limit.
func (s *Span) UnmarshalText(text []byte) error {
	var d Duration
	switch {
	case strings.EqualFold(string(text), "forever"):
		d = -1
	case d.UnmarshalText(text) != nil || d == 0:
		return fmt.Errorf(`%q is not a length of time; write one such as 30m or 7d, or "forever"`, text)
	}
	*s = Span(d)
	return nil
}

// A Moment is a time, written in RFC 3339, as a date in UTC, or as a
// [Duration] before now. The zero Moment was not given.
type Moment struct {
	at       time.Time
	ago      Duration
	relative bool
}

// UnmarshalText takes 2030-01-31T09:00:00Z, 2030-01-31 or 24h.
func (m *Moment) UnmarshalText(text []byte) error {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if at, err := time.Parse(layout, string(text)); err == nil {
			*m = Moment{at: at}
			return nil
		}
	}
	if m.relative = m.ago.UnmarshalText(text) == nil; !m.relative {
		return fmt.Errorf("%q is not a time; write 2030-01-31, 2030-01-31T09:00:00Z, or 24h for that long ago", text)
	}
	return nil
}

// Format returns m in RFC 3339, or "" for the zero Moment.
func (m Moment) Format(now time.Time) string {
	switch {
	case m.relative:
		m.at = now.Add(-time.Duration(m.ago))
	case m.at.IsZero():
		return ""
	}
	return m.at.UTC().Format(time.RFC3339Nano)
}
