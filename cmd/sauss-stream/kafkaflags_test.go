package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
)

func TestParseFrom(t *testing.T) {
	const march = 1772323200000 // 2026-03-01T00:00:00Z
	now := time.UnixMilli(march + 7_200_000)
	for text, want := range map[string]kafka.Place{
		"Earliest": kafka.Earliest, "latest": kafka.Latest, "1900-01-01": 0,
		"2026-03-01": march, "2026-03-01 00:00:00": march, "2026-03-01T01:00:00+01:00": march, "2026-03-01T00:00:00.25Z": march + 250,
		"1772323200000": march, "2h": march, "-2h": march,
	} {
		if got, err := parseFrom(text, now); got != want || err != nil {
			t.Errorf("%s: %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "0", "1772323200", "20260301", "01/03/2026"} {
		if _, err := parseFrom(text, now); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestBrokerAddresses(t *testing.T) {
	if got, err := brokerAddresses([]string{"a", " b:1", "[::1]:2", ""}); err != nil || !slices.Equal(got, []string{"a:9092", "b:1", "[::1]:2"}) {
		t.Errorf("%v, %v", got, err)
	}
	for _, address := range []string{"", "a:b", "a:99999", "kafka://a:1", "me:secret@a:1"} {
		if _, err := brokerAddresses([]string{address}); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: %v", address, err)
		}
	}
}

func FuzzParseFrom(f *testing.F) {
	f.Add("2026-03-01T01:00:00+01:00")
	f.Add("-2h")
	f.Fuzz(func(t *testing.T, text string) {
		at, err := parseFrom(text, time.Now())
		if word := strings.ToLower(text); err == nil && at < 0 && word != "earliest" && word != "latest" {
			t.Errorf("%q gave %d", text, at)
		}
	})
}

func FuzzParseTopicConfig(f *testing.F) {
	f.Add("follower.replication.throttled.replicas = 0:1,1:2")
	f.Add("a=b=c")
	f.Add("=1")
	f.Fuzz(func(t *testing.T, pair string) {
		settings, err := parseTopicConfig([]string{pair})
		for key, value := range settings {
			if key == "" || value == "" || strings.Contains(key, "=") || !strings.HasSuffix(strings.TrimSpace(pair), value) {
				t.Errorf("%q gave %q", pair, settings)
			}
		}
		if (err == nil) != (len(settings) == 1) {
			t.Errorf("%q gave %q and %v", pair, settings, err)
		}
	})
}
