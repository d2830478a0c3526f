package modelfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

var (
	// What editors, web pages and word processors put in place of plain characters.
	plainText   = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u202f", " ", "\u200b", "", "\ufeff", "", "\x1a", "")
	smartQuotes = regexp.MustCompile(`(?m)(^|[\s\[{,])(?:[“„«”]([^“”«»\n]*)[”“»]|[‘‚’]([^\n]*?)[’‘]([\s\]},:]|$))`)
	indentation = regexp.MustCompile(`(?m)^[ \t]*\t`)
	codeFence   = regexp.MustCompile("(?m)^```[a-z]*$")
	// Other code pages, read as Windows-1252, give runs of accents and symbols.
	otherCodePage = regexp.MustCompile(`(?m)^[^#\n]*([¢-ª¬-¯±-º¼-¾][¡-ÿ]|[¡-ÿ][¢-ª¬-¯±-º¼-¾]|[¡-ÿ]{4})`)
	// An expression that starts with a brace would be read as a YAML mapping.
	bracedStart = regexp.MustCompile(`(?m)^( +[^\s#:'"{\[][^#:\n]*: +| *- +)(\{[^{}\n,]*\} *[-+*/^=][^#\n]*?)( +#.*| *)$`)
	yamlLine    = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	tightColon  = regexp.MustCompile(`^\s*[\pL_]+(:\S|\s*=)`)
)

// readYAML returns the top mapping of a model file.
func readYAML(data []byte) (*yaml.Node, *Fault) {
	text := plainText.Replace(string(textenc.Decode(data)))
	if at := otherCodePage.FindStringIndex(text); at != nil && !utf8.Valid(data) && !bytes.Contains(data, []byte{0}) {
		return nil, faultAt(1+strings.Count(text[:at[0]], "\n"), "this line is neither UTF-8 nor Western European text; save the file as UTF-8")
	}
	text = codeFence.ReplaceAllString(text, "")
	text = indentation.ReplaceAllStringFunc(text, func(s string) string { return strings.ReplaceAll(s, "\t", "    ") })
	root, fault := readDocument(text)
	if fault != nil || hasSmartQuotes(root) {
		root, fault = readDocument(repair(text))
	}
	switch {
	case fault != nil:
		return nil, fault
	case root == nil:
		return nil, faultAt(0, "the model file is empty; `sauss-stream init DATA` drafts one")
	case root.Kind != yaml.MappingNode:
		return nil, faultAt(root.Line, "this is not a model file, whose lines read key: value, with a space after the colon; `sauss-stream init DATA` drafts one")
	}
	return root, nil
}

// repair mends quoting that can mean only one thing. No line moves.
func repair(text string) string {
	quote := func(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }
	for range 2 { // neighbours can share the character between them
		text = smartQuotes.ReplaceAllStringFunc(text, func(s string) string {
			m := smartQuotes.FindStringSubmatch(s)
			return m[1] + quote(m[2]+m[3]) + m[4]
		})
	}
	return bracedStart.ReplaceAllStringFunc(text, func(s string) string {
		m := bracedStart.FindStringSubmatch(s)
		return m[1] + quote(m[2]) + m[3]
	})
}

func hasSmartQuotes(n *yaml.Node) bool {
	if n == nil {
		return false
	}
	if n.Kind == yaml.ScalarNode {
		return n.Style == 0 && strings.IndexAny(n.Value, "“„«”‘‚’") == 0
	}
	return slices.ContainsFunc(n.Content, hasSmartQuotes)
}

// readDocument returns the file's one document, or nil if it has none.
func readDocument(text string) (*yaml.Node, *Fault) {
	var root *yaml.Node
	for d := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		switch err := d.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(err, text)
		case len(document.Content) == 0 || isEmpty(document.Content[0]):
		case root != nil:
			return nil, faultAt(document.Line, "a second document starts here, and a file holds one model; remove the ---, or split the file")
		default:
			root = document.Content[0]
		}
	}
}

// syntaxError finds the line at fault, and a likely remedy. The YAML library
// often names the line where the enclosing block began, so this looks for the
// first line after which no longer beginning of the file can be read.
func syntaxError(err error, text string) *Fault {
	cause := Printable(yamlLine.ReplaceAllString(err.Error(), ""))
	lines := strings.Split(text, "\n")
	line := 1
	if m := yamlLine.FindStringSubmatch(err.Error()); m != nil && m[1] != "" {
		line, _ = strconv.Atoi(m[1])
	}
	if len(text) <= 16<<10 && len(lines) <= 400 {
		for line = len(lines); line > 1; line-- {
			var n yaml.Node
			if yaml.Unmarshal([]byte(strings.Join(lines[:line-1], "\n")), &n) == nil && (len(n.Content) == 0 || n.Content[0].Kind != yaml.ScalarNode) {
				break
			}
		}
	}
	line = min(max(line, 1), len(lines))
	return faultAt(line, "not valid YAML (%s); %s", cause, syntaxRemedy(lines[line-1]))
}

func syntaxRemedy(line string) string {
	switch {
	case tightColon.MatchString(line):
		return "write key: value, with a colon and a space"
	case strings.Count(line, "[") != strings.Count(line, "]") || strings.Count(line, "{") != strings.Count(line, "}"):
		return "close each bracket that this line opens"
	case strings.ContainsAny(line, "“”‘’„«»"):
		return `replace the curly quotes with straight ones (")`
	case strings.Count(line, `"`)%2 == 1:
		return "close the quotation mark"
	case strings.ContainsAny(line, "{*%@`&!"):
		return `put text with braces or signs in "quotes"`
	}
	return "write key: value, and indent the entries under one key alike"
}
