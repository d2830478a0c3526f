# Prometheus alert rules for `sauss-stream run --http`. They take the members of
# one group to share a job whose name starts with sauss.
groups:
  - name: sauss-stream
    rules:
      - alert: SaussMemberDown
        expr: up{job=~"sauss.*"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          description: Its log says why it stopped. A standby, if there is one, has its shards.
      - alert: SaussNotReady
        expr: sauss_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is recovering, or waits for Kafka or the Schema Registry"
          description: /readyz and the log give the cause.
      - alert: SaussShardWithoutMember
        # Raise 1 to the value of --shards.
        expr: (sum by (job) (sauss_shards) or max by (job) (0 * up{job=~"sauss.*"})) < 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A shard of {{ $labels.job }} has no member"
          description: Start one.
      - alert: SaussLagGrowing
        expr: sum by (job) (sauss_lag_messages) > 10000 and sum by (job) (deriv(sauss_lag_messages[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} is {{ $value | humanize }} messages behind, and losing ground"
          description: The service is too slow, or a partition is offline. Act before retention does.
      - alert: SaussThrottled
        expr: rate(sauss_throttled_seconds_total[10m]) > 0.1 and on (job, instance) sum by (job, instance) (sauss_lag_messages) > 10000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A quota holds {{ $labels.instance }} back"
          description: Raise the user's consumer_byte_rate.
      - alert: SaussOpenTransaction
        expr: sauss_open_transaction_seconds > 900
        labels: {severity: warning}
        annotations:
          summary: "An open transaction holds back partition {{ $labels.partition }}"
          description: Have its producer commit or abort. Kafka's kafka-transactions.sh aborts one that hangs.
      - alert: SaussClockSkew
        expr: sauss_clock_skew_seconds != 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The timestamps of partition {{ $labels.partition }} are off by {{ $value | humanizeDuration }}"
          description: Correct the producer's clock, or set the topic's message.timestamp.type to LogAppendTime.
      - alert: SaussCheckpointsFailing
        # An unchanged state is written every 10 minutes.
        expr: sauss_checkpoint_age_seconds > 900 and sauss_shards > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has written no checkpoint for {{ $value | humanizeDuration }}"
          description: Check the checkpoint topic and its rights.
      - alert: SaussNotPublishing
        expr: sum by (job) (increase(sauss_published_total[10m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} publishes no reports"
          description: Check the output topic and its rights.
      - alert: SaussManyRejected
        expr: sum by (job, reason) (rate(sauss_rejected_total[10m])) / on (job) group_left sum by (job) (rate(sauss_read_total[10m]) > 0) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the events of {{ $labels.job }} are rejected as {{ $labels.reason }}"
          description: A producer has changed. Read the dead letters.
      - alert: SaussEventsLost
        expr: sauss_warnings{code="events_lost"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Retention deleted events before {{ $labels.job }} read them"
          description: Lengthen the input topic's retention. The report counts them.
      - alert: SaussEstimatesUnreliable
        expr: sauss_status{status="unreliable"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The intervals of {{ $labels.job }} cannot be trusted"
          description: The report's warnings say why.
