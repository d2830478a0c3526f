package kafka

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// process names a running member. It is the member's client ID in the group.
type process struct {
	host string
	pid  int
}

func thisProcess() process {
	host, _ := os.Hostname()
	return process{host, os.Getpid()}
}

func (p process) String() string { return p.prefix() + strconv.Itoa(p.pid) }
func (p process) prefix() string { return fmt.Sprintf("%s_%s_", clientID, p.host) }

// outlives reports whether id names a process on p's host that has ended. One
// with p's own number has, as when a container restarts.
func (p process) outlives(id string) bool {
	number, local := strings.CutPrefix(id, p.prefix())
	pid, err := strconv.Atoi(number)
	if !local || err != nil || pid <= 0 {
		return false
	}
	other, err := os.FindProcess(pid)
	if err != nil {
		return true
	}
	defer func() { _ = other.Release() }()
	return pid == p.pid || errors.Is(other.Signal(syscall.Signal(0)), os.ErrProcessDone) // signal 0 only asks
}

// removeDead takes this host's crashed members out of the group, so that a
// restart need not wait for their sessions to end. A member removed by mistake
// joins again, and a failure here only costs that wait.
func (g *Group) removeDead(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	response, err := (&kmsg.DescribeGroupsRequest{Groups: []string{g.Name}}).RequestWith(ctx, g.client.kgo)
	if err != nil {
		return
	}
	for _, group := range response.Groups {
		for _, m := range group.Members {
			if !thisProcess().outlives(m.ClientID) {
				continue
			}
			leave := &kmsg.LeaveGroupRequest{Group: g.Name, MemberID: m.MemberID, Members: []kmsg.LeaveGroupRequestMember{{MemberID: m.MemberID}}}
			if _, err := leave.RequestWith(ctx, g.client.kgo); err == nil {
				g.client.Log.Info("removed a crashed member from the group", "group", g.Name, "member", m.ClientID)
			}
		}
	}
}
