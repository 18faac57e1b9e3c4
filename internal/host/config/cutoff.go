package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A source is the text that a config was read from. TOML has no mark for its end, so a write that
// is cut off often leaves a valid file, whose lost keys would fall back to their defaults. Only
// the text before it can tell.
type source struct {
	path, text string
}

// A line is one that is not blank.
type line struct {
	text string
	// subject stays the same when a value changes or a key is commented out. nth tells the lines
	// of one subject apart.
	subject string
	nth     int
}

func (l line) comment() bool { return strings.HasPrefix(l.text, "#") }
func (l line) setting() bool { return !l.comment() && strings.Contains(l.text, "=") }

func (l line) in(lines []line) bool {
	return slices.ContainsFunc(lines, func(other line) bool { return other.subject == l.subject && other.nth == l.nth })
}

func (s source) lines() (lines []line) {
	seen := map[string]int{}
	for text := range strings.Lines(s.text) {
		subject, _, _ := strings.Cut(text, "=")
		if subject = strings.TrimSpace(strings.TrimLeft(subject, "# \t")); subject != "" {
			seen[subject]++
			lines = append(lines, line{strings.TrimSpace(text), subject, seen[subject]})
		}
	}
	return lines
}

// checkWhole fails if the text is empty, or has lost settings along with the end of an earlier one.
func (s source) checkWhole(earlier source) error {
	lines, before := s.lines(), earlier.lines()
	if !slices.ContainsFunc(lines, func(l line) bool { return !l.comment() }) {
		return errors.New("it has no key, as if a write was cut off; a config has at least version = 1")
	}
	last := lines[len(lines)-1]
	if !last.comment() && !last.in(before) {
		return nil // it ends in something new
	}
	for _, old := range slices.Backward(before) {
		switch {
		case old.subject == last.subject && old.nth == last.nth && old.setting() && old.text != last.text &&
			strings.HasPrefix(old.text, last.text) && strings.HasSuffix(earlier.text, "\n") && !strings.HasSuffix(s.text, "\n"):
			return fmt.Errorf("it ends in the middle of %q, as if a write was cut off; if %q is meant, end the line", old.text, last.text)
		case old.in(lines):
			return nil
		case old.setting():
			return fmt.Errorf("it ends before %q, as if a write was cut off; to drop keys at the end, put # before them or restart", old.text)
		}
	}
	return nil
}

// CheckEnd fails if a file's text is the earlier one, up to the middle of a line. A number that has
// lost its last digits is still a number, so nothing else shows that.
func CheckEnd(earlier, text string) error {
	rest, shorter := strings.CutPrefix(earlier, text)
	if shorter && text != "" && text[len(text)-1] != '\n' && rest != "" && rest[0] != '\n' && rest[0] != '\r' {
		return errors.New("it ends in the middle of a line that it had, as if a write was cut off; if that is meant, end the line")
	}
	return nil
}
