package kafka

import (
	"math"
	"net"
	"os"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Broker is the embedded development broker: one node, with no authentication.
type Broker struct{ *kfake.Cluster }

// StartBroker listens at address, whose host defaults to loopback and whose
// port may be 0. Topics are created on first use, with the given number of
// partitions. They are kept in dir, or in memory if that is empty.
func StartBroker(address string, partitions int, dir string, extra ...kfake.Opt) (*Broker, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	if host == "" {
		host = "127.0.0.1"
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, err
	}
	options := []kfake.Opt{
		kfake.NumBrokers(1), kfake.AllowAutoTopicCreation(), kfake.DefaultNumPartitions(partitions),
		kfake.ListenFn(func(string, string) (net.Listener, error) { return advertised{listener}, nil }),
		kfake.BrokerConfigs(map[string]string{"log.cleaner.backoff.ms": "15000"}),
	}
	if dir != "" {
		options = append(options, kfake.DataDir(dir))
	}
	cluster, err := kfake.NewCluster(append(options, extra...)...)
	if err != nil {
		_ = listener.Close()
		return nil, err
	}
	// kfake leaves out the list of aborted transactions when a fetch's overall
	// limit cuts its response, and their records would pass for committed.
	cluster.ControlKey(int16(kmsg.Fetch), func(request kmsg.Request) (kmsg.Response, error, bool) {
		request.(*kmsg.FetchRequest).MaxBytes = math.MaxInt32
		return nil, nil, false
	})
	return &Broker{cluster}, nil
}

// Addr returns the address that clients are told to use.
func (b *Broker) Addr() string { return b.ListenAddrs()[0] }

// advertised gives the machine's name for a listener on every interface, whose
// own address no client could dial.
type advertised struct{ net.Listener }

func (a advertised) Addr() net.Addr {
	addr, ok := a.Listener.Addr().(*net.TCPAddr)
	name, err := os.Hostname()
	if !ok || !addr.IP.IsUnspecified() || err != nil {
		return a.Listener.Addr()
	}
	_, port, _ := net.SplitHostPort(addr.String())
	return namedAddr(net.JoinHostPort(name, port))
}

type namedAddr string

func (n namedAddr) Network() string { return "tcp" }
func (n namedAddr) String() string  { return string(n) }
