package format

import (
	"encoding/json"
	"errors"
	"iter"
	"strings"
)

// A value is a piece of valid JSON that knows its line. Walking the text, where encoding/json
// would build a tree, keeps the lines for messages and keeps memory near the file's size.
type value struct {
	text string
	line int
}

func looksLikeJSON(start string) bool {
	if start[0] != '[' {
		return start[0] == '{'
	}
	// A table's title may begin with a bracket too.
	rest := strings.TrimSpace(start[1:])
	return rest == "" || strings.ContainsRune(`{["]`, rune(rest[0])) || json.Valid([]byte(start))
}

// parseJSON checks the text and returns its top value.
func (d *document) parseJSON(text string) (value, error) {
	lineAt := func(offset int) int { return 1 + strings.Count(text[:min(offset, len(text))], "\n") }
	start := len(text) - len(strings.TrimLeft(text, " \t\n"))
	length, depth := measure(text[start:])
	if depth > maxNesting {
		return value{}, d.errorf(lineAt(start+length), "nested more than %d deep, which is the limit", maxNesting)
	}
	if err := json.Unmarshal([]byte(text), &struct{}{}); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			if strings.Contains(syntax.Error(), "unexpected end") {
				return value{}, d.errorf(lineAt(len(strings.TrimSpace(text))), "the JSON stops short; the file may be cut off")
			}
			return value{}, d.errorf(lineAt(max(int(syntax.Offset)-1, 0)), "malformed JSON: %w", syntax)
		}
	}
	return value{text[start : start+length], lineAt(start)}, nil
}

// measure returns the length and the depth of the value that text begins with. It stops once
// the depth is past the limit.
func measure(text string) (length, deepest int) {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
			if deepest = max(deepest, depth); deepest > maxNesting {
				return i, deepest
			}
		case '}', ']':
			depth--
		default:
			if depth == 0 && i+1 < len(text) && !strings.ContainsRune(",]} \t\n", rune(text[i+1])) {
				continue
			}
		}
		if depth == 0 {
			return min(i+1, len(text)), deepest
		}
	}
	return len(text), deepest
}

func (v value) isObject() bool { return strings.HasPrefix(v.text, "{") }
func (v value) isArray() bool  { return strings.HasPrefix(v.text, "[") }

// parts yields what stands between the brackets: an array's items, or an object's keys and
// values in turn.
func (v value) parts(yield func(value) bool) {
	line := v.line
	for i := 1; i < len(v.text)-1; {
		switch v.text[i] {
		case '\n':
			line++
			i++
		case ' ', '\t', ',', ':':
			i++
		default:
			length, _ := measure(v.text[i:])
			part := value{v.text[i : i+length], line}
			if !yield(part) {
				return
			}
			line += strings.Count(part.text, "\n")
			i += length
		}
	}
}

// items yields the items of an array, and nothing for any other value.
func (v value) items() iter.Seq[value] {
	if !v.isArray() {
		v = value{}
	}
	return v.parts
}

// item returns the first item of an array, or the zero value.
func (v value) item() value {
	for item := range v.items() {
		return item
	}
	return value{}
}

// members yields the keys and values of an object, and nothing for any other value.
func (v value) members(yield func(string, value) bool) {
	if !v.isObject() {
		return
	}
	key, isKey := "", true
	for part := range v.parts {
		if isKey {
			key = part.scalar()
		} else if !yield(key, part) {
			return
		}
		isKey = !isKey
	}
}

// get returns the member with a key, in any case, or the zero value.
func (v value) get(key string) value {
	for k, member := range v.members {
		if fold(k) == key {
			return member
		}
	}
	return value{}
}

// scalar returns a string, number or truth value as text, and "" for anything else.
func (v value) scalar() string {
	switch {
	case v.text == "", v.text == "null", v.isObject(), v.isArray():
		return ""
	case v.text[0] != '"':
		return v.text
	case !strings.Contains(v.text, `\`):
		return v.text[1 : len(v.text)-1]
	}
	var text string
	_ = json.Unmarshal([]byte(v.text), &text) // parseJSON found it valid
	return text
}

// flat returns a value as a table's cell would hold it, with a mark between items: [36,40] as
// "36 40", [[36],[40]] as "36|40", and {"36":2} as "36:2".
func (v value) flat(mark string) string {
	if !v.isArray() && !v.isObject() {
		return v.scalar()
	}
	var text strings.Builder
	for key, member := range v.members {
		text.WriteString(key + ":" + member.scalar() + " ")
	}
	separator := ""
	for item := range v.items() {
		if item.isObject() {
			return ""
		}
		if text.Len() > 2*maxValue {
			break // enough to be refused
		}
		text.WriteString(separator + item.flat(" "))
		if separator = mark; item.isArray() {
			separator = "|"
		}
	}
	return text.String()
}
