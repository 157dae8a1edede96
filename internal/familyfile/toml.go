package familyfile

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// codeFence surrounds text that was copied from Markdown.
const codeFence = "```"

var (
	bareKey     = regexp.MustCompile(`^[A-Za-z0-9_]+$`)
	bareNumber  = regexp.MustCompile(`^-?(0|[1-9]\d{0,15})(\.\d+)?([eE][-+]?\d+)?$`)
	unquotedKey = regexp.MustCompile(`^(\s*)([\pL_][\pL\pN\pM_]*(?:\[[^"'#]*?\])?)(\s*=)`)
	noLeadZero  = regexp.MustCompile(`([=\[,\s+-])\.(\d)`)
	commaNumber = regexp.MustCompile(`\d,\d`)
	curlyQuotes = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "‘", "'", "’", "'")
)

// readDocument reads the TOML of a family file.
func readDocument(file, text string) (*document, error) {
	if checkSyntax(file, text) != nil {
		text = repair(text)
		if err := checkSyntax(file, text); err != nil {
			return nil, err
		}
	}
	r := tomlReader{doc: &document{file: file, text: text}, line: 1, seen: map[string]*entry{}}
	var parser unstable.Parser
	parser.Reset([]byte(text))
	var heading []string
	for parser.NextExpression() {
		var err error
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			err = r.keyValue(heading, node)
		} else {
			heading = r.path(nil, node)
			_, err = r.section(heading)
		}
		if err != nil {
			return nil, err
		}
	}
	if r.doc.setting("name") == nil {
		// The name goes into the text, which must stand alone once it is stored in a tableau.
		name := strings.ToValidUTF8(strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)), "_")
		r.doc.text = "name = " + quote(name) + "\n" + text
		named, _ := newEntry(file, settings, "name", value{text: name})
		r.doc.entries = slices.Insert(r.doc.entries, 0, named)
	}
	return r.doc, nil
}

// repair turns what people type or paste, where its meaning is plain, into TOML:
// code fences, typeset signs and quotes, keys such as α that need quotes, and .5 for 0.5.
func repair(text string) string {
	lines := strings.Split(textio.Plain(text), "\n")
	for i, line := range lines {
		if strings.HasPrefix(line, codeFence) {
			line = ""
		}
		if !strings.Contains(line, `"`) {
			line = curlyQuotes.Replace(line)
		}
		if parts := unquotedKey.FindStringSubmatch(line); parts != nil && !bareKey.MatchString(parts[2]) {
			line = parts[1] + quote(parts[2]) + parts[3] + line[len(parts[0]):]
		}
		lines[i] = noLeadZero.ReplaceAllString(line, "${1}0.$2")
	}
	return strings.Join(lines, "\n")
}

func checkSyntax(file, text string) error {
	var parser unstable.Parser
	data := []byte(text)
	parser.Reset(data)
	for parser.NextExpression() {
		continue
	}
	var syntax *unstable.ParserError
	if !errors.As(parser.Error(), &syntax) {
		return parser.Error()
	}
	offset := len(strings.TrimRight(text, "\n"))
	if len(syntax.Highlight) > 0 {
		offset = min(offset, max(0, cap(data)-cap(syntax.Highlight)))
	}
	line, _, _ := strings.Cut(text[strings.LastIndex(text[:offset], "\n")+1:], "\n")
	return fault.Inputf("%s:%d: cannot read %q as TOML (%s); %s", file, 1+strings.Count(text[:offset], "\n"),
		textio.Shorten(strings.TrimSpace(line)), syntax.Message, syntaxRemedy(line))
}

func syntaxRemedy(line string) string {
	key, right, assigns := strings.Cut(line, "=")
	switch {
	case !assigns:
		return "each line is key = value, a [section] or a # comment"
	case strings.Count(line, `"`)%2 == 1:
		return "close the quotes"
	case strings.ContainsAny(key, "'/"):
		return `the key of an equation is the state alone, as in u = "v"`
	case !strings.ContainsAny(right, `"(`) && commaNumber.MatchString(right):
		return "write decimals with a point, as in 0.5"
	case strings.Count(right, "[") != strings.Count(right, "]"):
		return "close the brackets"
	}
	return `write key = 1.5, or put an expression in quotes: key = "2*a"`
}

type tomlReader struct {
	doc          *document
	offset, line int // of the latest key
	seen         map[string]*entry
}

func (r *tomlReader) place() string { return fmt.Sprintf("%s:%d", r.doc.file, r.line) }

func (r *tomlReader) errorf(format string, args ...any) error {
	return fault.Inputf("%s: %s", r.place(), fmt.Sprintf(format, args...))
}

// path appends a node's dotted key to prefix, and moves the place to it.
func (r *tomlReader) path(prefix []string, node *unstable.Node) []string {
	path := slices.Clone(prefix)
	for keys := node.Key(); keys.Next(); {
		offset := int(keys.Node().Raw.Offset)
		r.line += strings.Count(r.doc.text[r.offset:offset], "\n")
		r.offset = offset
		path = append(path, string(keys.Node().Data))
	}
	return path
}

func findSection(name string) (section, bool) {
	found := slices.Index(sectionNames, strings.ToLower(strings.TrimSpace(name)))
	return section(found), found > 0
}

func (r *tomlReader) section(path []string) (section, error) {
	name := strings.Join(path, ".")
	found, ok := findSection(name)
	if _, inside := findSection(path[0]); inside && !ok {
		return 0, r.errorf(`%s is a table; give each name a number, an expression such as "uniform(1, 2)" or a list`, textio.Shorten(name))
	}
	if !ok {
		return 0, r.errorf("unknown section %q; %s", textio.Shorten(name),
			suggest(name, sectionNames[1:], "the sections are "+listed(sectionNames[1:])))
	}
	return found, nil
}

func (r *tomlReader) keyValue(prefix []string, node *unstable.Node) error {
	path := r.path(prefix, node)
	if node.Value().Kind == unstable.InlineTable {
		_, err := r.section(path)
		for members := node.Value().Children(); err == nil && members.Next(); {
			err = r.keyValue(path, members.Node())
		}
		return err
	}
	in, key := settings, path[len(path)-1]
	if len(path) > 1 {
		var err error
		in, err = r.section(path[:len(path)-1])
		if err != nil {
			return err
		}
	} else if !slices.Contains(settingNames, strings.ToLower(strings.TrimSpace(key))) {
		return r.errorf("unknown key %q; %s", textio.Shorten(key), suggest(key, settingNames,
			"the keys above the first section are "+listed(settingNames)+"; put anything else under [parameters]"))
	}
	v, err := r.value(node.Value(), 0)
	if err != nil {
		return err
	}
	e, err := newEntry(r.place(), in, key, v)
	if err != nil {
		return err
	}
	if earlier := r.seen[e.identity()]; earlier != nil {
		return r.errorf("%s is already given at %s; remove one of the two", e.keyText, earlier.place)
	}
	r.seen[e.identity()] = e
	r.doc.entries = append(r.doc.entries, e)
	return nil
}

func (r *tomlReader) value(node *unstable.Node, depth int) (value, error) {
	text := string(node.Data)
	switch node.Kind {
	case unstable.String:
		return value{text: text}, nil
	case unstable.Integer, unstable.Float:
		if whole, err := strconv.ParseInt(text, 0, 64); err == nil {
			return value{text: strconv.FormatInt(whole, 10)}, nil
		}
		text = strings.ReplaceAll(text, "_", "")
		if _, err := textio.ParseNumber(text); err != nil {
			return value{}, r.errorf("%v; give a finite value", err)
		}
		return value{text: text}, nil
	case unstable.Array:
		var list []value
		for items := node.Children(); depth < MaxIndices && items.Next(); {
			item, err := r.value(items.Node(), depth+1)
			if err != nil {
				return value{}, err
			}
			list = append(list, item)
		}
		if list == nil {
			return value{}, r.errorf("a list is empty or nests deeper than the limit of %d; write it like [1, 2]", MaxIndices)
		}
		return value{list: list}, nil
	}
	return value{}, r.errorf("the value is a TOML %s; give a number, an expression in quotes or a list", node.Kind)
}
