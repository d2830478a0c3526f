#!/usr/bin/env bash
# Runs two members and a standby on three Apache Kafka brokers, under
# transactional traffic and random faults, and checks the count and the memory.
# It starts and stops the brokers itself, on 15 ports from KAFKA_PORT.
#
#   scripts/soak.sh [FAULTS [SEED]]     the defaults are 200 and 1
set -euo pipefail
cd "$(dirname "$0")/.."

export KAFKA_NODES=3 KAFKA_PORT=${KAFKA_PORT:-19400} KAFKA_DIR=$PWD/.cache/kafka-soak
scripts/kafka.sh clean
trap 'scripts/kafka.sh clean' EXIT
scripts/kafka.sh start
eval "$(scripts/kafka.sh env)"
go test ./internal/systemtest -count=1 -timeout 0 -v -run '^TestSoak$' -faults "${1:-200}" -seed "${2:-1}"
