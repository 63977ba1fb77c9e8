package paste

import (
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	maxRow  = 256      // bytes; the tools print 16
	maxDump = 64 << 10 // bytes, with the repeats written out
)

// dumpRow is an offset, and then groups of digits and perhaps the same bytes as text.
var dumpRow = regexp.MustCompile(`^\s*(?:0x)?([[:xdigit:]]{4,16})(?:(:)\s*|\s+|$)(.*)$`)

type row struct {
	offset  int
	data    []byte // may run on into text that looks like hex
	repeats bool   // a line with * follows
}

// readDump reads what Wireshark, xxd, hexdump, od and tcpdump print.
func readDump(text string) (data []byte, ok bool) {
	var rows []row
	for line := range strings.SplitSeq(strings.ReplaceAll(text, "\u00A0", " "), "\n") {
		if strings.TrimSpace(line) == "*" && len(rows) > 0 {
			rows[len(rows)-1].repeats = true
		} else if parts := dumpRow.FindStringSubmatch(line); parts != nil {
			offset, err := strconv.ParseUint(parts[1], 16, 31)
			if err != nil {
				return nil, false
			}
			// Without options, hexdump prints seven digits of offset, and words with the low byte last.
			rows = append(rows, row{offset: int(offset), data: readGroups(parts[3], parts[2] == "" && len(parts[1]) == 7)})
		}
	}
	if len(rows) == 0 || len(rows[0].data) == 0 || len(rows) == 1 && rows[0].offset != 0 {
		return nil, false
	}

	width := maxRow
	for i, r := range rows[:len(rows)-1] {
		step := rows[i+1].offset - r.offset
		if step <= 0 || step > maxRow && !r.repeats || len(data)+step > maxDump {
			return nil, false
		}
		width = min(width, step, len(r.data))
		if data = append(data, r.data[:width]...); r.repeats && width > 0 {
			data = append(data, slices.Repeat(r.data[:width], step/width-1)...)
		} else if width != step && !isOctalStep(r.offset, rows[i+1].offset, width) {
			return nil, false // a row is missing, or short
		}
	}
	last := rows[len(rows)-1].data
	return append(data, last[:min(len(last), width)]...), true
}

// isOctalStep reports whether two offsets are so far apart when read as od means them.
func isOctalStep(from, to, step int) bool {
	octal := func(offset int) int64 {
		n, _ := strconv.ParseInt(strconv.FormatInt(int64(offset), 16), 8, 64)
		return n
	}
	return octal(to)-octal(from) == int64(step)
}

// readGroups reads groups of digits until one is longer than the first, or is not hex.
func readGroups(text string, littleEndian bool) (data []byte) {
	text, _, _ = strings.Cut(text, "   ") // the text stands further off than any group
	groups := strings.Fields(text)
	for _, group := range groups {
		octets, err := hex.DecodeString(group)
		if err != nil || len(group) > len(groups[0]) {
			break
		}
		if littleEndian {
			slices.Reverse(octets)
		}
		data = append(data, octets...)
	}
	return data
}
