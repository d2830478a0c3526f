package kafka

import "fmt"

// RecreatedError says that a topic is not the one that was being read. No
// position in the old one applies to it.
type RecreatedError struct{ Topic string }

func (e *RecreatedError) Error() string {
	return fmt.Sprintf("topic %s was deleted and created again", e.Topic)
}

// LostError says that offsets From to To-1 were deleted before they were read.
// [Config.AllowGap] goes on without them.
type LostError struct {
	Topic     string
	Partition int32
	From, To  int64
}

func (e *LostError) Error() string {
	return fmt.Sprintf("topic %s partition %d: offsets %d to %d were lost to retention or deleted before they were read",
		e.Topic, e.Partition, e.From, e.To-1)
}

// TruncatedError says that the log has lost records that were already read, as
// after an unclean election. Others may have taken their offsets, so no position
// beyond From applies any more.
type TruncatedError struct {
	Topic     string
	Partition int32
	// Reading had reached offset To. From is where the log now ends or begins to
	// differ, as far as the broker can say.
	From, To int64
}

func (e *TruncatedError) Error() string {
	return fmt.Sprintf("topic %s partition %d was read up to offset %d, but has lost its records from offset %d on, so it was truncated or recreated, as by an unclean leader election",
		e.Topic, e.Partition, e.To, e.From)
}
