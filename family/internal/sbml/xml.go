package sbml

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// element is an XML element and the line on which it starts.
type element struct {
	name, space string
	attributes  []xml.Attr
	children    []*element
	text        []byte // a space stands for each child
	line        int
}

// attribute returns an attribute that belongs to no package, or "".
func (e *element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name && (a.Name.Space == "" || a.Name.Space == e.space) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// all returns the children of that name. Like child, it takes nil for an element without any.
func (e *element) all(name string) (found []*element) {
	if e == nil {
		return nil
	}
	for _, child := range e.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

// child returns the first child of that name, or nil.
func (e *element) child(name string) *element {
	if found := e.all(name); found != nil {
		return found[0]
	}
	return nil
}

// title names an element in a message.
func (e *element) title() string {
	for _, key := range []string{"id", "variable", "symbol", "name"} {
		if value := e.attribute(key); value != "" {
			return e.name + " " + textio.Shorten(value)
		}
	}
	return e.name
}

// parseXML reads a document that is already UTF-8. Go's decoder opens no file or address, and expands no entity but XML's own five.
func parseXML(m *model.Model, text string) (*element, error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	document := &element{}
	open := []*element{document}
	for count := 0; ; {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, malformed(m, line, err)
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			count++
			if count > model.MaxParts {
				return nil, m.Errorf(line, "the file passes the limit of %d XML elements; remove its annotations, or use a smaller model", model.MaxParts)
			}
			if len(open) > model.MaxNesting {
				return nil, m.Errorf(line, "elements nest deeper than the limit of %d; name parts of the formula with assignment rules", model.MaxNesting)
			}
			e := &element{name: token.Name.Local, space: token.Name.Space, attributes: token.Attr, line: line}
			parent.children = append(parent.children, e)
			parent.text = append(parent.text, ' ')
			open = append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.text = append(parent.text, token...)
		case xml.Directive:
			if bytes.Contains(token, []byte("[")) {
				return nil, m.Errorf(line, "the DOCTYPE declares entities or defaults, which are never resolved; write their values out, and remove it")
			}
		}
	}
	if len(document.children) != 1 {
		return nil, m.Errorf(1, "the file has %d top-level XML elements; an SBML file has one, <sbml>", len(document.children))
	}
	return document.children[0], nil
}

func malformed(m *model.Model, line int, err error) error {
	problem := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		line, problem = syntax.Line, syntax.Msg
	}
	return m.Errorf(line, "the XML is not well formed (%s); correct it, or export the model again", textio.Shorten(problem))
}
