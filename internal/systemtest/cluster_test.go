//go:build unix

package systemtest

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
)

var (
	apache   = os.Getenv("SYSTEMTEST_KAFKA") != ""
	broker   string
	embedded *kafka.Broker
)

// nodes is the number of brokers. Those of Apache Kafka are numbered from 1.
var nodes, _ = strconv.Atoi(cmp.Or(os.Getenv("KAFKA_NODES"), "1"))

// apacheAddress returns one of the listeners of scripts/kafka.sh.
func apacheAddress(node int32, listener int) string {
	port, _ := strconv.Atoi(cmp.Or(os.Getenv("KAFKA_PORT"), "19092"))
	return "127.0.0.1:" + strconv.Itoa(port+5*int(node-1)+listener)
}

func needApache(t *testing.T, brokers int) {
	t.Helper()
	if !apache || nodes < brokers {
		t.Skipf("this needs Apache Kafka on %d or more nodes; .ci/system starts it", brokers)
	}
}

// script runs scripts/kafka.sh. While a node is down, no other test may be running.
func script(t *testing.T, command string, argument ...any) {
	t.Helper()
	startProgram(t, nil, root+"/scripts/kafka.sh", strings.Fields(command+" "+fmt.Sprint(argument...))...).exits(0)
}

func connect() (err error) {
	if apache {
		broker = apacheAddress(1, 0)
		return nil
	}
	embedded, err = kafka.StartBroker(cmp.Or(broker, "127.0.0.1:0"), 1, filepath.Join(scratch, "broker"))
	if err == nil {
		broker = embedded.Addr()
	}
	return err
}

func disconnect() {
	if embedded != nil {
		embedded.Close()
	}
}

// withoutBroker stops the broker while work runs. No other test may be running.
func withoutBroker(t *testing.T, work func()) {
	t.Helper()
	if apache {
		script(t, "kill")
		defer script(t, "start")
	} else {
		disconnect()
		defer func() { check(t, connect()) }()
	}
	work()
}

func newClient(t *testing.T, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	client, err := kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(broker), kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerBatchCompression(kgo.NoCompression()),
		kgo.MetadataMinAge(50 * time.Millisecond), kgo.MetadataMaxAge(2 * time.Second), kgo.UnknownTopicRetries(-1), kgo.MaxBufferedRecords(1 << 20), kgo.ProducerLinger(0),
		kgo.RequestTimeoutOverhead(5 * time.Second), kgo.RetryTimeout(*deadline), kgo.RequestRetries(100),
	}, options...)...)
	check(t, err)
	t.Cleanup(client.Close)
	return client
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), *deadline)
	t.Cleanup(cancel)
	return ctx
}

func uniqueName(prefix string) string { return prefix + "-" + rand.Text()[:8] }
