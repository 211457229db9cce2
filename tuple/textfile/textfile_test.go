package textfile_test

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tuplewood/tuplewood/tuple/textfile"
)

func TestEveryUnicodeFormReadsAlike(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8,
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	}
	for _, want := range []string{"", "a", "a\n", "'一丁北京市': 张三\n", strings.Repeat("Zoë 😀\n\nМосква\n", 700)} {
		for _, e := range encodings {
			for _, mark := range []string{"", "\ufeff", "\ufeff\ufeff"} {
				for _, end := range []string{"\n", "\r\n", "\r"} {
					file, err := e.NewEncoder().Bytes([]byte(mark + strings.ReplaceAll(want, "\n", end)))
					if err != nil {
						t.Fatal(err)
					}
					if got, err := textfile.Decode(file, ""); err != nil || got != want {
						t.Errorf("%v, mark %q, end %q: got %.40q, %v; want %.40q", e, mark, end, got, err, want)
					}
				}
			}
		}
	}
}

func TestNamedEncodings(t *testing.T) {
	for _, c := range []struct{ name, file, want string }{
		{"windows-1252", "Zo\xeb \x80\r\n", "Zoë €\n"},
		{" CP1251 ", "\xcc\xe8\xf0", "Мир"},
		{"latin-1", "\xe9", "é"},
		{"cp437", "\x82", "é"},
		{"Shift_JIS", "\x93\xfa\x96\x7b", "日本"},
		{"utf-16", "\x00a\x00b", "ab"},
		{"utf-16be", "\x65\xe5", "日"},
		{"windows-1252", "\xef\xbb\xbfZoë", "Zoë"}, // the mark wins
	} {
		if got, err := textfile.Decode([]byte(c.file), c.name); err != nil || got != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
	for _, name := range []string{"klingon", "iso-2022-kr", "utf-7"} {
		if _, err := textfile.Decode(nil, name); !errors.Is(err, textfile.ErrEncoding) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestBadBytesAreRefusedWithTheirLine(t *testing.T) {
	for _, c := range []struct {
		name, file string
		line       int
		reason     string
	}{
		{"", "ann\r\nbob\rZo\xeb\n", 3, "encoding option"},
		{"", strings.Repeat("ann\n", 5000) + "\xe6\x97", 5001, "0xE6"},
		{"utf-8", "\xed\xa0\x80", 1, "encoding option"},
		{"", strings.Repeat("ann,bob\n", 20) + "x\x00y", 21, "NUL"},
		{"", "\xff\xfea\x00\n\x00\x00\xd8b\x00", 2, "not valid UTF-16"},
		{"", "\xff\xfea\x00b", 1, "not valid UTF-16"},
		{"shift_jis", "a\n\x93", 2, "not valid shift_jis"},
	} {
		_, err := textfile.Decode([]byte(c.file), c.name)
		bad, ok := errors.AsType[*textfile.Error](err)
		if !ok || !errors.Is(err, textfile.ErrEncoding) || bad.Line != c.line || !strings.Contains(bad.Reason, c.reason) {
			t.Errorf("%.30q: got %v; want line %d, %q", c.file, err, c.line, c.reason)
		}
	}
}

func TestAReadersFailureIsPassedOn(t *testing.T) {
	for _, before := range []string{"", "short", strings.Repeat("long\n", 2000) + "\xe6\x97"} {
		r, err := textfile.NewReader(io.MultiReader(strings.NewReader(before), iotest.ErrReader(io.ErrUnexpectedEOF)), "")
		if err == nil {
			_, err = io.ReadAll(r)
		}
		if !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("after %d bytes: %v", len(before), err)
		}
	}
}

// The text is clean, does not depend on how the bytes arrive, and decodes to itself.
func FuzzDecode(f *testing.F) {
	f.Add([]byte("a\r\n\ufeffé\ufeff\r\r\n"))
	f.Add([]byte(strings.Repeat("日本\r\n", 200)))
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		text, err := textfile.Decode(file, "")
		r, _ := textfile.NewReader(iotest.OneByteReader(bytes.NewReader(file)), "")
		streamed, streamErr := io.ReadAll(r)
		if err != nil || streamErr != nil {
			if err == nil || streamErr == nil || err.Error() != streamErr.Error() {
				t.Fatalf("whole: %v; streamed: %v", err, streamErr)
			}
			return
		}
		again, err := textfile.Decode([]byte(text), "")
		if text != string(streamed) || err != nil || again != text || !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Fatalf("whole %q, streamed %q, again %q, %v", text, streamed, again, err)
		}
	})
}

func TestSafeCell(t *testing.T) {
	for text, want := range map[string]string{
		"": "", "user:ann@example.com": "user:ann@example.com", "'tis": "'tis", "a-b; c": "a-b; c",
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@a": "'@a", "＝1": "'＝1", " =1": "' =1", "'=1": "''=1",
		"\t=1": "\t'=1", "a;=1": "a;'=1", "a\r\n\"=1": "a\r\n'\"=1",
	} {
		if got := textfile.SafeCell(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func FuzzSafeCell(f *testing.F) {
	f.Add("'=a;''-b\n \"@c;'d")
	formula := regexp.MustCompile(`(^|[;\t\r\n])[ "]*[-=+@]`)
	f.Fuzz(func(t *testing.T, text string) {
		if cell := textfile.SafeCell(text); formula.MatchString(cell) || textfile.PlainCell(cell) != text {
			t.Fatalf("%q became %q and then %q", text, cell, textfile.PlainCell(cell))
		}
	})
}
