package units_test

import (
	"testing"
	"time"

	"github.com/tuplewood/tuplewood/cmd/tuplewood/internal/units"
)

func TestSize(t *testing.T) {
	for text, want := range map[string]units.Size{"0": 0, "4096": 4096, "64MiB": 64 << 20, "64 mib": 64 << 20, "1.5GB": 1.5e9, "512Mi": 512 << 20} {
		var got units.Size
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%q = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "64M", "-1", "1,5GB", "MiB", "0.5", "99999999999TiB"} {
		if err := new(units.Size).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
	if got := units.Size(1536 << 10).String(); got != "1.5 MiB" {
		t.Errorf("String = %q", got)
	}
}

func TestDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "0s": 0, "500ms": 500 * time.Millisecond, "7d": 168 * time.Hour, "1d12h": 36 * time.Hour, "0.5d": 12 * time.Hour,
	} {
		var got units.Duration
		if err := got.UnmarshalText([]byte(text)); err != nil || time.Duration(got) != want {
			t.Errorf("%q = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "7", "d", "-1s", "1d-1h", "1y", "200000d", "forever"} {
		if err := new(units.Duration).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
	var span units.Span
	if err := span.UnmarshalText([]byte("forever")); err != nil || span >= 0 || span.UnmarshalText([]byte("0")) == nil {
		t.Errorf("a span must take forever as negative, and refuse 0: %d, %v", span, err)
	}
}

func TestMoment(t *testing.T) {
	now := time.Date(2030, 3, 10, 12, 0, 0, 0, time.UTC)
	for text, want := range map[string]string{
		"2030-01-31": "2030-01-31T00:00:00Z", "2030-01-31T09:00:00+02:00": "2030-01-31T07:00:00Z", "2d": "2030-03-08T12:00:00Z", "01/02/2030": "",
	} {
		var m units.Moment
		if err := m.UnmarshalText([]byte(text)); (err != nil) != (want == "") || m.Format(now) != want {
			t.Errorf("%q = %q, %v; want %q", text, m.Format(now), err, want)
		}
	}
}
