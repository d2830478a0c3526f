// Package systemtest drives the real binary against a broker, with an
// independent Kafka client. It holds only tests.
//
// The broker is the embedded one, unless SYSTEMTEST_KAFKA is set:
//
//	export KAFKA_NODES=3
//	scripts/kafka.sh start
//	eval "$(scripts/kafka.sh env)"
//	go test ./internal/systemtest
//
// Some tests need more. .ci/system does all of this.
//
//	SYSTEMTEST_PYTHON    an interpreter with the examples' requirements, for the Java and Python examples
//	SYSTEMTEST_RELEASED  the binary of the last release, for the upgrade from it
//
// SYSTEMTEST_BINARY is tested in place of the tree, to see a test fail on an
// earlier build. scripts/soak.sh runs TestSoak.
package systemtest
