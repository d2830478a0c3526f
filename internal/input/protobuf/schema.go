// Package protobuf reads Protobuf messages by a schema that is known only at run time.
package protobuf

import (
	"encoding/base64"
	"strings"

	"github.com/bufbuild/protocompile/options"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/sauss-stream/sauss-stream/internal/input/record"

	// A registry lists no reference for Google's common files, so they are linked in.
	_ "google.golang.org/genproto/googleapis/type/date"
	_ "google.golang.org/genproto/googleapis/type/dayofweek"
	_ "google.golang.org/genproto/googleapis/type/decimal"
	_ "google.golang.org/genproto/googleapis/type/latlng"
	_ "google.golang.org/genproto/googleapis/type/money"
	_ "google.golang.org/genproto/googleapis/type/month"
	_ "google.golang.org/genproto/googleapis/type/timeofday"
	_ "google.golang.org/protobuf/types/known/durationpb"
	_ "google.golang.org/protobuf/types/known/structpb"
	_ "google.golang.org/protobuf/types/known/timestamppb"
	_ "google.golang.org/protobuf/types/known/wrapperspb"
)

// confluentFiles are imported without a reference too. Confluent's Python library has also used the second name.
var confluentFiles = map[string]string{
	"confluent/type/decimal.proto":  `syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; int32 scale = 3; }`,
	"confluent/types/decimal.proto": `syntax = "proto3"; import public "confluent/type/decimal.proto";`,
}

// Schema is a .proto file. It is safe for concurrent use.
type Schema struct{ file protoreflect.FileDescriptor }

// Parse reads a file, given those that it imports by their paths. Each is its
// text, or its descriptor in base64. An import that is nowhere to be found, as
// one that only defines options may be, leaves the fields of its types unread.
func Parse(schema string, imports map[string]string) (_ *Schema, err error) {
	defer record.Survive(&err) // as protocompile's own compiler does around its parser
	l := linker{imports: imports, begun: map[string]bool{}}
	file, err := l.link("schema", schema)
	if err != nil {
		return nil, err
	}
	return &Schema{file}, nil
}

type linker struct {
	imports map[string]string
	begun   map[string]bool
	files   protoregistry.Files
}

func (l *linker) link(path, source string) (protoreflect.FileDescriptor, error) {
	described, err := describe(path, source)
	if err != nil {
		return nil, err
	}
	for _, imported := range described.Dependency {
		if err := l.add(imported); err != nil {
			return nil, err
		}
	}
	return protodesc.FileOptions{AllowUnresolvable: true}.New(described, &l.files)
}

// add makes an imported file known, if it can be found.
func (l *linker) add(path string) (err error) {
	if l.begun[path] {
		return nil
	}
	l.begun[path] = true
	file, _ := protoregistry.GlobalFiles.FindFileByPath(path)
	if source, ok := confluentFiles[path]; ok {
		file, err = l.link(path, source)
	} else if source, ok := l.imports[path]; ok && (file == nil || !strings.HasPrefix(path, "google/")) {
		file, err = l.link(path, source)
	}
	if err == nil && file != nil {
		err = l.files.RegisterFile(file)
	}
	return err
}

func describe(path, source string) (*descriptorpb.FileDescriptorProto, error) {
	// The text of a schema has braces or semicolons, so it is never base64.
	if serialized, err := base64.StdEncoding.DecodeString(source); err == nil {
		described := new(descriptorpb.FileDescriptorProto)
		err := proto.Unmarshal(serialized, described)
		described.Name = &path
		return described, err
	}
	faults := reporter.NewHandler(nil)
	tree, err := parser.Parse(path, strings.NewReader(source), faults)
	if err != nil {
		return nil, err
	}
	parsed, err := parser.ResultFromAST(tree, true, faults)
	if err != nil {
		return nil, err
	}
	_, err = options.InterpretUnlinkedOptions(parsed) // for defaults, and an edition's features
	return parsed.FileDescriptorProto(), err
}
