package moment

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"
)

func TestSpellingsOfATime(t *testing.T) {
	for text, want := range map[string]string{
		"2026-03-01T08:30:15Z":           "2026-03-01T08:30:15Z",
		"2026-03-01t08:30:15.25z":        "2026-03-01T08:30:15.25Z",
		"2026-03-01 08:30:15.123456 UTC": "2026-03-01T08:30:15.123Z",
		"2026-03-01 08:30:15,5+01":       "2026-03-01T07:30:15.5Z",
		"2026-03-01 08:30:15 -0530":      "2026-03-01T14:00:15Z",
		"2026/03/01 08:30":               "2026-03-01T08:30:00Z",
		"20260301T083015":                "2026-03-01T08:30:15Z",
		"2026-03-01":                     "2026-03-01T00:00:00Z",
		"20260301":                       "2026-03-01T00:00:00Z",
		"2026-02-28T24:00":               "2026-03-01T00:00:00Z",
		"1772353815":                     "2026-03-01T08:30:15Z",
		"1772353815.123":                 "2026-03-01T08:30:15.123Z",
		"1772353815123":                  "2026-03-01T08:30:15.123Z",
		"1772353815123456":               "2026-03-01T08:30:15.123Z",
		"1772353815123456789":            "2026-03-01T08:30:15.123Z",
		"-86400":                         "1969-12-31T00:00:00Z",
	} {
		if ms, ok := Read([]byte(text)); !ok || time.UnixMilli(ms).UTC().Format(time.RFC3339Nano) != want {
			t.Errorf("%q is %v, %v", text, time.UnixMilli(ms).UTC(), ok)
		}
	}
	for _, text := range []string{"", "01/03/2026", "2026-02-30", "2026-03", "2026-03-01T25:00", "2026-03-01T08:30 CET", "2026-03-01T", "0000-01-01", "1e30", "noon", "2026-03-01T08:30:15."} {
		if ms, ok := Read([]byte(text)); ok {
			t.Errorf("%q was read as %v", text, time.UnixMilli(ms).UTC())
		}
	}
}

func TestAnyTimeIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		want := 2e11 + random.Int64N(4e12)
		at := time.UnixMilli(want).In(time.FixedZone("", 900*(random.IntN(100)-48)))
		for _, text := range []string{at.Format(time.RFC3339Nano), strconv.FormatInt(want, 10)} {
			if ms, ok := Read([]byte(text)); !ok || ms != want {
				t.Fatalf("%q is %d, %v", text, ms, ok)
			}
		}
	}
}

// Whatever is read can be written, and agrees with the standard library where that reads it too.
func FuzzRead(f *testing.F) {
	for _, text := range []string{"2026-03-01T08:30:15.5+01:00", "20260301", "1772353815"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		ms, ok := Read([]byte(text))
		if _, err := time.UnixMilli(ms).UTC().MarshalText(); ok && err != nil {
			t.Fatal(err)
		}
		if want, err := time.Parse(time.RFC3339Nano, text); ok && err == nil && want.UnixMilli() != ms {
			t.Fatalf("%q is %d, and not %d", text, ms, want.UnixMilli())
		}
	})
}
