//go:build unix

package systemtest

import (
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// as returns the flags that log in to Apache Kafka as one of the users of scripts/kafka.sh.
func as(t *testing.T, user string) []string {
	l := secureListeners(t)
	return []string{"--brokers", l.sasl, "--tls-ca", l.ca, "--sasl-mechanism", "plain", "--sasl-username", user, "--sasl-password-file", l.password}
}

// A broker answers with nothing while the quota is used up, which on a compacted topic could pass for a gap.
func TestAConsumerQuota(t *testing.T) {
	t.Parallel()
	needApache(t, 1)
	script(t, "quota", 200_000)
	f := newFixture(t, 0)
	f.input.createOn([]int32{1}, 16, "cleanup.policy", "compact", "min.insync.replicas", "1")
	const n = 16_000 // 4.5 MB, which is twice what a broker allows in a burst
	f.sendKeyed(16, n, 0, 16<<10)
	p := start(t, f.args(append(as(t, "metered"), "--http", "127.0.0.1:0")...)...)
	p.awaitLog("msg=reading")
	eventually(t, "the end of the backlog", func() bool { return p.metric("sauss_read_total") > 0 && p.metric(`sauss_events_total`) >= n })
	if throttled := p.metric("sauss_throttled_seconds_total"); throttled == 0 || strings.Contains(p.stderr.String(), "Kafka is failing") {
		t.Errorf("throttled for %v s, or that was taken for an outage", throttled)
	}
	wantCounts(t, p.stop().exits(0, "consumer_byte_rate").report(), n, 0)
}

// The sending outlasts two of the brokers' SASL sessions.
func TestSASLSessionsEnd(t *testing.T) {
	t.Parallel()
	needApache(t, 1)
	f := newFixture(t, 2)
	p := start(t, f.args(as(t, "tester")...)...)
	start(t, append([]string{"produce", f.log(f.events(1200)), "--model", f.model, "--topic", f.input.name, "--rate", "100"}, as(t, "tester")...)...).exits(0)
	f.awaitEvents(1200)
	wantCounts(t, p.stop().report(), 1200, 0)
	wantCounts(t, f.drain(afresh()...).report(), 1200, 0)
}

// Granting just what each error names must lead to a run that works.
func TestAMissingRightIsNamed(t *testing.T) {
	t.Parallel()
	needApache(t, 1)
	f := newFixture(t, 1)
	f.input.send(1, append(f.events(100), []byte("{}")))
	f.output.create(1)
	f.deadLetter.create(1)
	args := f.args(append(as(t, "limited"), "--exit-at-end", "--dead-letter", f.deadLetter.name)...)
	const onTopic, onGroup = kmsg.ACLResourceTypeTopic, kmsg.ACLResourceTypeGroup
	grant := func(kind kmsg.ACLResourceType, name string, operations ...kmsg.ACLOperation) {
		request := kmsg.NewPtrCreateACLsRequest()
		for _, operation := range operations {
			request.Creations = append(request.Creations, kmsg.CreateACLsRequestCreation{
				ResourceType: kind, ResourceName: name, ResourcePatternType: kmsg.ACLResourcePatternTypeLiteral,
				Principal: "User:limited", Host: "*", Operation: operation, PermissionType: kmsg.ACLPermissionTypeAllow,
			})
		}
		response, err := request.RequestWith(bounded(t), f.input.client)
		check(t, err)
		check(t, kerr.ErrorForCode(response.Results[0].ErrorCode))
	}
	// until runs the service until the brokers have all heard of the last grant.
	until := func(text string) {
		t.Helper()
		eventually(t, text, func() bool {
			p := start(t, args...)
			<-p.exited
			return strings.Contains(p.stderr.String()+p.stdout.String(), text)
		})
	}
	until("grant this user Read on topic " + f.input.name)
	grant(onTopic, f.input.name, kmsg.ACLOperationRead)
	until("grant this user Read and Write on topic " + f.state.name)
	grant(onTopic, f.state.name, kmsg.ACLOperationRead, kmsg.ACLOperationWrite)
	until("grant this user Create on topic " + f.state.name)
	grant(onTopic, f.state.name, kmsg.ACLOperationCreate)
	until("grant this user Read on group " + f.group)
	grant(onGroup, f.group, kmsg.ACLOperationRead)
	until("grant this user Write on topic " + f.output.name)
	grant(onTopic, f.output.name, kmsg.ACLOperationWrite)
	until("grant this user Write on topic " + f.deadLetter.name)
	grant(onTopic, f.deadLetter.name, kmsg.ACLOperationWrite)
	until(`"events":100,"rejected":1`)
	until("grant this user DescribeConfigs")
}
