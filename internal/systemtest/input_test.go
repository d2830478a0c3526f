//go:build unix

package systemtest

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/twmb/franz-go/pkg/kgo"
)

func TestOnlyCommittedRecordsCount(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	live := f.run(afresh("--log-level", "debug")...)
	var producers [2]topic
	for i := range producers {
		producers[i] = topic{t, newClient(t, kgo.TransactionalID(uniqueName("tx")), kgo.TransactionTimeout(10*time.Minute)), f.input.name}
	}
	// Two producers' transactions overlap, with plain records between.
	var want [][]byte
	for round := range 12 {
		commit := [2]bool{round%2 == 0, round%3 == 0}
		for _, p := range producers {
			check(t, p.client.BeginTransaction())
		}
		for turn := range 5 {
			events, to := f.events(400), f.input
			if turn != 2 {
				to = producers[turn%2]
			}
			if to.send(1, events); turn == 2 || commit[turn%2] {
				want = append(want, events...)
			}
		}
		for i, p := range producers {
			check(t, p.client.EndTransaction(bounded(t), kgo.TransactionEndTry(commit[i])))
		}
	}
	const end = 12 * (5*400 + 2) // with the markers
	eventually(t, "the last marker", func() bool { return f.input.end(0) == end })
	// An open transaction neither counts nor keeps --exit-at-end waiting.
	check(t, producers[0].client.BeginTransaction())
	producers[0].send(1, f.events(10))

	got := f.drain().report()
	wantWarning(t, got, "open_transaction", fmt.Sprintf("partition 0 waits at offset %d", end))
	got.Warnings = slices.DeleteFunc(got.Warnings, func(w recursion.Warning) bool { return w.Code == "open_transaction" })
	wantIdentical(t, got, f.replay(want))
	if got.Offsets["0"] != end {
		t.Errorf("offsets %v, want %d", got.Offsets, end)
	}
	live.awaitLog(fmt.Sprintf("offsets=map[0:%d]", end))
	last := live.stop().report()
	last.Warnings = got.Warnings // whether it has begun to warn depends on the machine's speed
	wantIdentical(t, last, got)
}

func TestEveryCodec(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	var all [][]byte
	for _, codec := range []kgo.CompressionCodec{kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		events := f.events(6000)
		topic{t, newClient(t, kgo.ProducerBatchCompression(codec)), f.input.name}.send(1, events)
		all = append(all, events...)
	}
	wantIdentical(t, f.drain().report(), f.replay(all))
}

func TestBacklogKeyedByChoice(t *testing.T) {
	t.Parallel()
	const n = 60_000
	const base = 1_700_000_000_000 // fixed, since the times seed the order of ties
	// Each gives the time of event i, the kth of its partition.
	for name, stamp := range map[string]func(i, k int64) int64{
		"distinct":      func(i, _ int64) int64 { return i },
		"all equal":     func(_, _ int64) int64 { return 0 },
		"bursts":        func(i, _ int64) int64 { return i / 25_000 * 60_000 },
		"whole batches": func(_, k int64) int64 { return k / 3000 },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 5) // one stays empty
			events, chosen := f.choices(n)
			records := make([]*kgo.Record, n)
			var counts [4]int64
			for i, p := range chosen {
				records[i] = &kgo.Record{Value: events[i], Partition: p, Timestamp: time.UnixMilli(base + stamp(int64(i), counts[p]))}
				counts[p]++
			}
			f.input.write(records...)
			got := f.drain().report()
			if name == "distinct" {
				wantIdentical(t, got, f.replay(events))
				return
			}
			wantCounts(t, got, n, 0)
			wantNear(t, got, f.truth(), 4)
			if got.Status != "ok" {
				t.Errorf("status %s: %v", got.Status, got.Warnings)
			}
			wantIdentical(t, f.drain(afresh()...).report(), got)
		})
	}
}

func TestBadEventsGoToTheDeadLetterTopic(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	f.deadLetter.create(1, "max.message.bytes", "200000")
	good := f.events(4000)
	withValue := func(value string) []byte {
		return regexp.MustCompile(`-?\d+\.\d+`).ReplaceAll(good[0], []byte(value))
	}
	noise := make([]byte, 300_000)
	_, _ = rand.Read(noise[1:])
	noise[0] = '!'
	bad := []struct {
		reason string
		value  []byte
	}{
		{"malformed", []byte("not an event \xff")},
		{"malformed", []byte{}},
		{"missing_field", []byte(`{}`)},
		{"schema_registry", append([]byte{0, 0, 0, 0, 7}, good[0]...)},
		{"outlier", withValue("1e300")},
		{"outlier", withValue("1797760800000")},
		{"too_large", append([]byte(`{"deep":`), bytes.Repeat([]byte("["), 100_000)...)},
		{"malformed", noise},
	}
	f.input.send(1, good[:3000])
	for _, b := range bad {
		f.input.write(&kgo.Record{Key: []byte("key"), Value: b.value})
	}
	f.input.write(&kgo.Record{Key: []byte("tombstone")})
	f.input.send(1, good[3000:])

	p := f.drain("--dead-letter", f.deadLetter.name)
	got, want := p.report(), f.replay(good)
	wantCounts(t, got, 4000, int64(len(bad)))
	got.Rejected, got.RejectedBy = 0, nil
	wantIdentical(t, got, want)
	p.exits(0, "partition=0 offset=3003 reason=schema_registry")

	letters := f.deadLetter.read()
	if len(letters) != len(bad) {
		t.Fatalf("%d dead letters, want %d", len(letters), len(bad))
	}
	for i, r := range letters {
		h, value := map[string]string{}, bad[i].value
		for _, header := range r.Headers {
			h[header.Key] = string(header.Value)
		}
		if h["truncated_from"] == strconv.Itoa(len(noise)) {
			value = value[:32<<10]
		}
		if !bytes.Equal(r.Value, value) || string(r.Key) != "key" || h["reason"] != bad[i].reason || h["message"] == "" ||
			h["topic"] != f.input.name || h["partition"] != "0" || h["offset"] != strconv.Itoa(3000+i) {
			t.Errorf("letter %d has %d bytes and headers %v", i, len(r.Value), h)
		}
	}
}

// Too few events precede these for the guard to know them as absurd, so the pilot takes them in.
func TestEventsWithdrawnFromThePilotGoToTheDeadLetterTopic(t *testing.T) {
	t.Parallel()
	for name, n := range map[string]int{"filled": 6000, "unfilled": 300} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 1)
			events, places := f.events(n), []int{0, 17}
			for _, i := range places {
				events[i] = regexp.MustCompile(`-?\d+\.\d+`).ReplaceAll(events[i], fmt.Appendf(nil, "17977608000%d", i))
			}
			f.input.send(1, events)
			p := f.drain("--dead-letter", f.deadLetter.name)
			wantCounts(t, p.report(), int64(n-2), 2)
			p.exits(0, "offset=0 reason=outlier", "offset=17 reason=outlier")
			letters := f.deadLetter.read()
			if len(letters) != len(places) {
				t.Fatalf("%d dead letters, want %d", len(letters), len(places))
			}
			for k, i := range places {
				if !bytes.Equal(letters[k].Value, events[i]) {
					t.Errorf("letter %d is %s, want %s", k, letters[k].Value, events[i])
				}
			}
		})
	}
}

func TestWrongFieldsAreExplained(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	events := f.events(200)
	for i := range events {
		events[i] = bytes.ReplaceAll(events[i], []byte(`"x1`), []byte(`"price`))
	}
	f.input.send(1, events)
	p := f.run()
	p.awaitLog("The model file may not match")
	p.stop().exits(0, "price", "x1")
}

func TestFrom(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 2)
	now := time.Now()
	for i, value := range f.events(30) {
		f.input.write(&kgo.Record{Value: value, Partition: int32(i % 2), Timestamp: now.Add(time.Duration(i-30) * time.Hour)})
	}
	for from, want := range map[string]int64{
		"earliest": 30, "latest": 0, "10h30m": 10, "2999-01-01": 0,
		now.Add(-90 * time.Minute).Format(time.RFC3339): 1, // past the end of partition 0
	} {
		if got := f.drain(afresh("--from", from)...).report().Events; got != want {
			t.Errorf("--from %s gave %d events, want %d", from, got, want)
		}
	}
	f.drain("--from", "yesterday").exits(2, "earliest, latest")
}
