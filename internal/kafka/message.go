package kafka

import (
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
)

// MaxBatch is the most bytes of messages to write at once: half of a broker's default limit.
const MaxBatch = 512 << 10

// ErrTooLarge is wrapped by the error for messages that a topic's size limit refuses.
var ErrTooLarge error = kerr.MessageTooLarge

// Header is a message's header.
type Header = kafkago.Header

// Message is a record to write. A nil Value is a tombstone, and a zero Time is now.
type Message struct {
	Key, Value []byte
	Headers    []Header
	Time       time.Time
}

// Size returns a bound on the message's bytes in a batch.
func (m *Message) Size() int {
	size := len(m.Key) + len(m.Value) + 32
	for _, h := range m.Headers {
		size += len(h.Key) + len(h.Value) + 10
	}
	return size
}

// FirstBatch returns how many of the messages, at least one, make a batch, and their size.
func FirstBatch(messages []Message) (n, size int) {
	n, size = 1, messages[0].Size()
	for ; n < len(messages) && size+messages[n].Size() <= MaxBatch; n++ {
		size += messages[n].Size()
	}
	return n, size
}

// PartitionOf returns the partition that Java's producer would choose for a key.
func PartitionOf(key []byte, partitions int) int {
	numbers := make([]int, partitions)
	for i := range numbers {
		numbers[i] = i
	}
	return kafkago.Murmur2Balancer{Consistent: true}.Balance(kafkago.Message{Key: key}, numbers...)
}
