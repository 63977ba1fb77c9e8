package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// entry is one key of a file, or the header of a table.
type entry struct {
	key     string // dotted, in lower case
	line    int
	isTable bool
	value   value
}

// readEntries flattens a TOML document. It uses the library's parser and not its
// decoder, since only the parser knows the line of every key.
func readEntries(text string) ([]entry, *problem) {
	r := entryReader{text: text}
	r.parser.Reset([]byte(text))
	table := ""
	for r.parser.NextExpression() {
		node := r.parser.Expression()
		if node.Kind == unstable.KeyValue {
			r.addKeyValue(table, node)
			continue
		}
		name, line := r.key("", node)
		if node.Kind == unstable.ArrayTable {
			return nil, &problem{line: line, key: name, text: "write a table's name in single brackets"}
		}
		r.entries, table = append(r.entries, entry{key: name, line: line, isTable: true}), name
	}
	if err := r.parser.Error(); err != nil {
		return nil, r.syntaxProblem(err)
	}
	return r.entries, nil
}

type entryReader struct {
	text    string
	parser  unstable.Parser
	entries []entry

	offset, newlines int // how far lines have been counted
}

func (r *entryReader) addKeyValue(table string, node *unstable.Node) {
	key, line := r.key(table, node)
	if node.Value().Kind != unstable.InlineTable {
		r.entries = append(r.entries, entry{key: key, line: line, value: readValue(node.Value(), true)})
		return
	}
	r.entries = append(r.entries, entry{key: key, line: line, isTable: true})
	if strings.Count(key, ".") >= maxKeyDepth {
		return // no such table is known, which its entry will report
	}
	for members := node.Value().Children(); members.Next(); {
		r.addKeyValue(key, members.Node())
	}
}

func (r *entryReader) key(table string, node *unstable.Node) (key string, line int) {
	var parts []string
	if table != "" {
		parts = append(parts, table)
	}
	for names := node.Key(); names.Next(); {
		parts = append(parts, canonical(string(names.Node().Data)))
		line = r.lineAt(int(names.Node().Raw.Offset))
	}
	return strings.Join(parts, "."), line
}

// lineAt expects offsets in rising order.
func (r *entryReader) lineAt(offset int) int {
	if offset > r.offset {
		r.newlines += strings.Count(r.text[r.offset:offset], "\n")
		r.offset = offset
	}
	return r.newlines + 1
}

func readValue(node *unstable.Node, withTables bool) value {
	if node.Kind != unstable.Array && node.Kind != unstable.InlineTable {
		return value{items: []string{strings.TrimSpace(string(node.Data))}}
	}
	list := value{isList: true, members: map[int]map[string]value{}}
	for items := node.Children(); items.Next(); {
		item := items.Node()
		list.isNested = list.isNested || item.Child() != nil
		if item.Kind == unstable.InlineTable && withTables {
			list.members[len(list.items)] = readMembers(item)
		}
		list.items = append(list.items, strings.TrimSpace(string(item.Data)))
	}
	return list
}

func readMembers(table *unstable.Node) map[string]value {
	members := map[string]value{}
	for pairs := table.Children(); pairs.Next(); {
		var name []string
		for parts := pairs.Node().Key(); parts.Next(); {
			name = append(name, canonical(string(parts.Node().Data)))
		}
		members[strings.Join(name, ".")] = readValue(pairs.Node().Value(), false)
	}
	return members
}

// syntaxProblem never quotes the line, which may hold a key or a PIN.
func (r *entryReader) syntaxProblem(err error) *problem {
	parserErr, ok := errors.AsType[*unstable.ParserError](err)
	if !ok {
		return &problem{text: err.Error()}
	}
	offset := len(strings.TrimRight(r.text, "\n"))
	if len(parserErr.Highlight) > 0 {
		offset = int(r.parser.Range(parserErr.Highlight).Offset)
	}
	number := r.lineAt(offset)
	line := strings.Split(r.text, "\n")[number-1]

	p := &problem{line: number, text: fmt.Sprintf("not valid TOML (%s)", parserErr.Message)}
	name, rest, isAssignment := strings.Cut(line, "=")
	if isAssignment {
		p.key = strings.TrimSpace(name)
	}
	switch {
	case strings.ContainsAny(line, "“”„‘’"):
		p.text += `; use straight quotes (")`
	case strings.Contains(line, "\u00a0"):
		p.text += "; replace the no-break space with an ordinary one"
	case strings.Contains(rest, `\`):
		p.text += `; put a value with a backslash in single quotes`
	case isAssignment && !strings.ContainsAny(rest, `"'`):
		p.text += "; put text, and digits that begin with 0, in double quotes"
	}
	return p
}

// canonical spells a key or a keyword the one way: "Soft-SIM" is "soft_sim".
func canonical(word string) string {
	return strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(word)))
}
