package format

import (
	"math"
	"strconv"
	"strings"
)

// digitsOnly removes the marks that group digits, and spells the minus sign as Go does.
var digitsOnly = strings.NewReplacer("−", "-", "–", "-", " ", "", "\u00a0", "", "\u202f", "", "\u2009", "", "'", "", "’", "")

// decimalMark returns the mark that a number's fraction must follow. It returns 0 if the
// number has no mark, and '?' for one such as 1,234, which can be read both ways.
func decimalMark(text string) byte {
	last := strings.LastIndexAny(text, ".,")
	if last < 0 {
		return 0
	}
	mark := text[last]
	whole, fraction := strings.TrimLeft(text[:last], "+-−"), text[last+1:]
	switch {
	case strings.IndexByte(whole, mark) >= 0: // only the mark that groups comes twice
		return '.' + ',' - mark
	case len(fraction) == 3 && len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0':
		return '?'
	}
	return mark
}

// parseNumber reads a finite number in any country's spelling. Where that leaves it open,
// the fraction follows usual.
func parseNumber(text string, usual byte) (float64, bool) {
	text = digitsOnly.Replace(text)
	mark := decimalMark(text)
	if mark == '?' {
		mark = usual
	}
	if mark != 0 {
		groups := strings.Split(text, string(rune('.'+','-mark)))
		for _, group := range groups[1:] {
			if digits, _, _ := strings.Cut(group, string(rune(mark))); len(digits) != 3 {
				return 0, false
			}
		}
		text = strings.Replace(strings.Join(groups, ""), ",", ".", 1)
	}
	n, err := strconv.ParseFloat(text, 64)
	return n, err == nil && !math.IsInf(n, 0) && !math.IsNaN(n) && !strings.ContainsAny(text, "xX_")
}

// parseSmall reads a number that is never in the thousands, so that any mark begins its fraction.
func parseSmall(text string) (float64, bool) {
	return parseNumber(strings.Replace(text, ",", ".", 1), '.')
}

// parseWhole reads a whole number, also as 3.0, which is how a column with gaps gets exported.
func parseWhole(text string) (int, bool) {
	n, ok := parseSmall(text)
	if !ok || n != math.Trunc(n) || math.Abs(n) > math.MaxInt32 {
		return 0, false
	}
	return int(n), true
}

// parseMeasure reads a small number that may be followed by one of some units, in lower case.
func parseMeasure(text string, units ...string) (float64, bool) {
	text = strings.ToLower(text)
	for _, unit := range units {
		text = strings.TrimSuffix(text, unit)
	}
	n, ok := parseSmall(text)
	return n, ok && !strings.Contains(strings.TrimSpace(text), " ")
}

// parseFlag reads yes or no, 1 or 0.
func parseFlag(text string) (truth, ok bool) {
	if n, isNumber := parseWhole(text); isNumber {
		return n == 1, n == 0 || n == 1
	}
	return parseTruth(text)
}

// parseTruth reads yes or no, as people and their spreadsheets write them. Nothing is no.
func parseTruth(text string) (truth, ok bool) {
	switch strings.ToLower(text) {
	case "yes", "y", "true", "t", "x", "✓", "✔", "ja", "wahr", "oui", "vrai", "si", "sí", "sì", "verdadero", "vero", "sim":
		return true, true
	case "", "no", "n", "false", "f", "nein", "falsch", "non", "faux", "falso", "não":
		return false, true
	}
	return false, false
}

// parseDegrees reads -33.87, 33.87° S or 33°52'12"S.
func parseDegrees(text string) (float64, bool) {
	if n, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(n) <= 180 && !strings.ContainsAny(text, "xX") {
		return n, true
	}
	text = strings.ToUpper(plainMinus.Replace(strings.TrimSpace(text)))
	sign := 1.0
	if bare := strings.Trim(text, "NSEW "); bare != text {
		if strings.HasPrefix(text, "S") || strings.HasPrefix(text, "W") || strings.HasSuffix(text, "S") || strings.HasSuffix(text, "W") {
			sign = -1
		}
		text = bare
	}
	if rest, negative := strings.CutPrefix(text, "-"); negative {
		sign, text = -1, rest
	}
	parts := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(`°º'"′″’” `, r) })
	if len(parts) == 0 || len(parts) > 3 {
		return 0, false
	}
	degrees, unit := 0.0, 1.0
	for i, part := range parts {
		n, ok := parseSmall(part)
		if !ok || n < 0 || i > 0 && n >= 60 {
			return 0, false
		}
		degrees += n / unit
		unit *= 60
	}
	return sign * degrees, true
}

var plainMinus = strings.NewReplacer("−", "-", "–", "-")

// usualMark returns the decimal mark of some fields: one number that shows it settles it for
// those that do not. It returns 0 if none does.
func usualMark(records []record, fields ...field) byte {
	for _, r := range records {
		for _, f := range fields {
			if mark := decimalMark(digitsOnly.Replace(withoutUnit(r.value(f)))); mark == '.' || mark == ',' {
				return mark
			}
		}
	}
	return 0
}

// number reads a field that may be in the thousands, given the file's usual mark.
func (d *document) number(r record, f field, usual byte) (float64, error) {
	text := digitsOnly.Replace(withoutUnit(r.value(f)))
	if usual == 0 && decimalMark(text) == '?' {
		switch {
		case strings.Contains(text, "."):
			usual = '.'
		case d.decimalComma:
			usual = ','
		default:
			return 0, d.errorf(r.line, "%s is %s, which may be a fraction or thousands; write it without a comma", f, quote(text))
		}
	}
	n, ok := parseNumber(text, usual)
	if !ok {
		return 0, d.errorf(r.line, "%s is %s, which is not a number", f, quote(r.text(f)))
	}
	return n, nil
}

func withoutUnit(text string) string { return strings.TrimSpace(strings.TrimSuffix(text, "m")) }
