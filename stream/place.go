package stream

import "fmt"

// Place says where an event was found: in a file, in a topic, or both, as in a
// topic dumped by kcat -J.
type Place struct {
	// File is the path as it was given, or that of a folder's part, and
	// "standard input" for "-".
	File string
	// Line is the event's first line, from 1. In a msgpack stream, which has no
	// lines, it is the message's number, and in Parquet, Avro or a sheet the row's.
	Line int64
	// Topic is empty, and Partition and Offset mean nothing, unless the event
	// came from Kafka.
	Topic     string
	Partition int
	Offset    int64
}

// String returns "trips.csv:12", "trips partition 0 offset 7", or both.
func (p Place) String() string {
	if p.Topic == "" {
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	inTopic := fmt.Sprintf("%s partition %d offset %d", p.Topic, p.Partition, p.Offset)
	if p.File == "" {
		return inTopic
	}
	return fmt.Sprintf("%s:%d (%s)", p.File, p.Line, inTopic)
}
