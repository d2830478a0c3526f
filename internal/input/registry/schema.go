package registry

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	"github.com/sauss-stream/sauss-stream/internal/input/avro"
	"github.com/sauss-stream/sauss-stream/internal/input/protobuf"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// mostReferences bounds the requests that one schema can cause.
const mostReferences = 1000

// stored is a schema as the REST API gives it.
type stored struct {
	Schema     string      `json:"schema"`
	Type       string      `json:"schemaType"`
	References []reference `json:"references"`
}

type reference struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

// decoder is what each kind of schema does: it writes a payload's record.
type decoder interface {
	Decode(payload []byte, w *record.Writer) error
}

// schema is a compiled one.
type schema struct {
	kind string
	// decoder is nil for JSON Schema, whose payload is an event as it stands.
	decoder decoder
	size    int // of its text and its references'
}

// unusable is the reason, with the remedy, why a schema rejects its events.
type unusable struct{ error }

// compile fetches a schema's references, and parses it.
func (c *Client) compile(ctx context.Context, s *stored) (*schema, error) {
	if s.Type == "JSON" {
		return &schema{kind: "JSON"}, nil
	}
	g := gatherer{client: c, seen: map[reference]bool{}, byName: map[string]string{}, size: len(s.Schema)}
	err := g.gather(ctx, s.References)
	if err != nil {
		return nil, err
	}
	compiled := &schema{size: g.size}
	switch s.Type {
	case "", "AVRO":
		compiled.kind = "Avro"
		compiled.decoder, err = avro.Parse(s.Schema, g.inOrder...)
	case "PROTOBUF":
		compiled.kind = "Protobuf"
		compiled.decoder, err = protobuf.Parse(s.Schema, g.byName)
	default:
		err = fmt.Errorf("its type is %s", s.Type)
	}
	if err != nil {
		return nil, unusable{fmt.Errorf("cannot be read (%.200s); register valid Avro, Protobuf or JSON Schema", err.Error())}
	}
	return compiled, nil
}

// gatherer collects the schemas that one refers to, directly or not.
type gatherer struct {
	client  *Client
	seen    map[reference]bool
	inOrder []string // each after those that it refers to
	byName  map[string]string
	size    int
}

func (g *gatherer) gather(ctx context.Context, references []reference) error {
	for _, r := range references {
		if g.seen[r] {
			continue
		}
		if g.seen[r] = true; len(g.seen) > mostReferences || g.size > cacheBytes {
			return unusable{errors.New("has too many references; split it up")}
		}
		path := fmt.Sprintf("/subjects/%s/versions/%d", url.PathEscape(r.Subject), r.Version)
		s, err := g.client.fetch(ctx, path)
		if notFound(err) { // old events can outlive a soft deletion
			s, err = g.client.fetch(ctx, path+"?deleted=true")
		}
		if notFound(err) {
			return unusable{fmt.Errorf("refers to version %d of the subject %.100q, which the registry lacks; register that again", r.Version, r.Subject)}
		}
		if err != nil {
			return err
		}
		g.size += len(s.Schema)
		if err := g.gather(ctx, s.References); err != nil {
			return err
		}
		g.inOrder, g.byName[r.Name] = append(g.inOrder, s.Schema), s.Schema
	}
	return nil
}
