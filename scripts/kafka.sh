#!/usr/bin/env bash
# Runs Apache Kafka in KRaft mode on loopback, from its Maven artifacts: one
# node, or three with KAFKA_NODES=3. Needs Java 17 or later, and Maven and
# OpenSSL the first time.
#
#   scripts/kafka.sh start [NODE]      start it, keeping any topics from before
#   scripts/kafka.sh stop [NODE]       stop it
#   scripts/kafka.sh restart [NODE]
#   scripts/kafka.sh kill [NODE]       as kill -9
#   scripts/kafka.sh freeze [NODE]     as a long pause, until thaw
#   scripts/kafka.sh thaw [NODE]
#   scripts/kafka.sh quota BYTES       limit what the user metered may fetch in a second
#   scripts/kafka.sh clean             stop it, and delete its topics and keys
#   scripts/kafka.sh env               print the variables that point the system tests at it
#
# Node 1 listens at KAFKA_PORT (default 19092) in plain text, at the next port
# with TLS, then with mutual TLS, then with SASL over TLS. Its controller has the
# fifth, and each further node the next five. Three nodes keep three replicas,
# of which two must be in sync. The files are in KAFKA_DIR (default .cache/kafka).
#
# SASL sessions end after 5 s. The users are tester and metered, who may do
# anything, and limited, who may do only what ACLs allow. All have PLAIN, tester
# has SCRAM too, and their password is in KAFKA_DIR/cluster/password.
# OAUTHBEARER takes any unsigned JSON Web Token that has not expired, for the user in its sub.
set -euo pipefail

scripts=$(cd "$(dirname "$0")" && pwd)
dir=${KAFKA_DIR:-$(dirname "$scripts")/.cache/kafka}
port=${KAFKA_PORT:-19092}
count=${KAFKA_NODES:-1}
cluster=$dir/cluster
java=(java -Xms128m "-Xmx${KAFKA_HEAP:-512m}" -XX:+UseSerialGC -XX:-UsePerfData
  -Dorg.slf4j.simpleLogger.defaultLogLevel=warn -Dorg.slf4j.simpleLogger.showDateTime=true -cp "$dir/libs/*")
# Three optimising compilers would take a small machine's cores for minutes.
((count == 1)) || java+=(-XX:TieredStopAtLevel=1)

port_of() { echo $((port + 5 * ($1 - 1) + $2)); }

fetch_jars() {
  cmp -s "$scripts/kafka/pom.xml" "$dir/libs/pom.xml" && return
  rm -rf "$dir/libs"
  mvn -q -B -f "$scripts/kafka/pom.xml" dependency:copy-dependencies "-DoutputDirectory=$dir/libs" >&2
  cp "$scripts/kafka/pom.xml" "$dir/libs/pom.xml"
}

make_keys() (
  cd "$cluster"
  umask 077
  key=(-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 3650)
  openssl req -x509 "${key[@]}" -subj /CN=test-authority -keyout ca.key -out ca.pem
  for name in broker client; do
    openssl req -x509 "${key[@]}" -subj "/CN=$name" -CA ca.pem -CAkey ca.key -keyout "$name.key" -out "$name.pem" \
      -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost,IP:127.0.0.1
  done
  cat broker.key broker.pem >broker.keystore.pem
  echo "A$(openssl rand -hex 10)A" >id
  openssl rand -hex 16 >password
)

configure() {
  local n=$1 other voters=() password security=org.apache.kafka.common.security
  local listeners=PLAINTEXT://127.0.0.1:$(port_of "$n" 0),TLS://127.0.0.1:$(port_of "$n" 1),MTLS://127.0.0.1:$(port_of "$n" 2),SASL://127.0.0.1:$(port_of "$n" 3)
  for other in $(seq "$count"); do voters+=("$other@127.0.0.1:$(port_of "$other" 4)"); done
  password=$(cat "$cluster/password")
  cat >"$cluster/$n/server.properties" <<EOF
process.roles=broker,controller
node.id=$n
log.dirs=$cluster/$n/data
listeners=$listeners,CONTROLLER://127.0.0.1:$(port_of "$n" 4)
advertised.listeners=$listeners
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,TLS:SSL,MTLS:SSL,SASL:SASL_SSL,CONTROLLER:PLAINTEXT
controller.listener.names=CONTROLLER
controller.quorum.voters=$(IFS=, && echo "${voters[*]}")

ssl.keystore.type=PEM
ssl.keystore.location=$cluster/broker.keystore.pem
ssl.truststore.type=PEM
ssl.truststore.location=$cluster/ca.pem
listener.name.mtls.ssl.client.auth=required
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER
listener.name.sasl.plain.sasl.jaas.config=$security.plain.PlainLoginModule required user_tester="$password" user_metered="$password" user_limited="$password";
listener.name.sasl.scram-sha-256.sasl.jaas.config=$security.scram.ScramLoginModule required;
listener.name.sasl.scram-sha-512.sasl.jaas.config=$security.scram.ScramLoginModule required;
listener.name.sasl.oauthbearer.sasl.jaas.config=$security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";
connections.max.reauth.ms=5000
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS;User:CN=client;User:tester;User:metered

default.replication.factor=$count
min.insync.replicas=$((count / 2 + 1))
offsets.topic.replication.factor=$count
transaction.state.log.replication.factor=$count
transaction.state.log.min.isr=$((count / 2 + 1))

# Small nodes
offsets.topic.num.partitions=$count
transaction.state.log.num.partitions=1
num.network.threads=2
num.io.threads=4
log.cleaner.dedupe.buffer.size=8388608

# No needless waits
group.initial.rebalance.delay.ms=0
log.cleaner.backoff.ms=500
EOF
}

format() {
  local user
  user="[name=tester,password=$(cat "$cluster/password")]"
  "${java[@]}" kafka.tools.StorageTool format --config "$cluster/$1/server.properties" --cluster-id "$(cat "$cluster/id")" \
    --add-scram "SCRAM-SHA-256=$user" --add-scram "SCRAM-SHA-512=$user" >&2
}

# The number may have gone to another process since it was written down.
running() {
  [[ -f $cluster/$1/pid ]] && [[ $(ps -ww -o args= -p "$(cat "$cluster/$1/pid")") == *"kafka.Kafka $cluster/$1/server.properties"* ]]
}

listening() { (: <"/dev/tcp/127.0.0.1/$(port_of "$1" 0)") 2>/dev/null; }

signal() {
  local n
  for n in "${nodes[@]}"; do
    if running "$n"; then kill "-$1" "$(cat "$cluster/$n/pid")"; fi
  done
}

# Nodes are launched together, since none is ready before a majority runs.
start() {
  local n
  mkdir -p "$cluster"
  fetch_jars
  [[ -f $cluster/password ]] || make_keys 2>"$cluster/log" || { cat "$cluster/log" >&2; exit 1; }
  for n in "${nodes[@]}"; do
    running "$n" && continue
    if listening "$n"; then
      echo "port $(port_of "$n" 0) is in use; set KAFKA_PORT to the first of $((5 * count)) free ports" >&2
      exit 1
    fi
    mkdir -p "$cluster/$n"
    configure "$n"
    [[ -f $cluster/$n/data/meta.properties ]] || format "$n"
    nohup "${java[@]}" kafka.Kafka "$cluster/$n/server.properties" </dev/null >>"$cluster/$n/log" 2>&1 &
    echo $! >"$cluster/$n/pid"
  done
  for n in "${nodes[@]}"; do await "$n"; done
}

await() {
  for _ in $(seq 1200); do
    listening "$1" && { echo "Apache Kafka is at 127.0.0.1:$(port_of "$1" 0)" >&2; return; }
    sleep 0.2
    running "$1" || break
  done
  tail -n 30 "$cluster/$1/log" >&2
  end KILL
  echo "Apache Kafka did not start; its log is $cluster/$1/log" >&2
  exit 1
}

# A node that has lost its quorum cannot stop cleanly, so it is killed after a while.
end() {
  local n ours=()
  for n in "${nodes[@]}"; do
    if running "$n"; then ours+=("$n"); fi
  done
  signal CONT
  signal "$1"
  for n in "${ours[@]}"; do
    for _ in $(seq 100); do
      # A dying process keeps its port a moment longer than its name.
      running "$n" || listening "$n" || continue 2
      sleep 0.2
    done
    end KILL
  done
}

read -ra nodes <<<"${2:-$(seq -s ' ' "$count")}"
case ${1:-} in
start) start ;;
stop) end TERM ;;
restart) end TERM; start ;;
kill) end KILL ;;
freeze) signal STOP ;;
thaw) signal CONT ;;
quota)
  "${java[@]}" kafka.admin.ConfigCommand --bootstrap-server "127.0.0.1:$port" --alter --entity-type users --entity-name metered \
    --add-config "consumer_byte_rate=${2:?give the bytes a second}" >&2
  ;;
clean) nodes=(1 2 3) && end KILL && rm -rf "$cluster" ;;
env) printf 'export SYSTEMTEST_KAFKA=1 KAFKA_DIR=%q KAFKA_PORT=%q KAFKA_NODES=%q\n' "$dir" "$port" "$count" ;;
*)
  echo "usage: $0 start|stop|restart|kill|freeze|thaw [NODE], quota BYTES, clean, or env" >&2
  exit 2
  ;;
esac
