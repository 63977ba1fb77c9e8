package config

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/suggest"
	"github.com/ecall/ecall/internal/textenc"
)

// Limits on a file.
const (
	maxFileSize = 256 << 10
	maxKeyDepth = 3
	maxProblems = 20
	maxQuoted   = 200 // bytes of a key, or of what is said of it
)

// Load reads a file. Its error has a line for each mistake, with file, line and key.
func Load(path string) (Config, error) {
	data, err := ReadFile(path)
	if err != nil {
		return Config{}, err
	}
	r := readFile(path, data)
	if isRegularFile(r.config.GNSS.Port) {
		r.config.GNSS.IsLog = true
		r.require(r.config.Mode != Live, "gnss.port", "is a file; a log can be replayed only in bench mode")
	}
	return r.result()
}

// ReadFile returns a file's content, within the limit on its size.
func ReadFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := textenc.ReadBytes(file, maxFileSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// readFile reads the content of a file on disk.
func readFile(path string, data []byte) *reader {
	r := read(path, data, nil)
	r.config.Digest = sha256.Sum256(data)
	return r
}

func isRegularFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// Parse is Load for a file's content. Relative paths start at name's folder.
func Parse(name string, data []byte) (Config, error) { return ParseWithFiles(name, data, nil) }

// ParseWithFiles is Parse with the content of files that the config may name, by
// their names without a folder.
func ParseWithFiles(name string, data []byte, files map[string][]byte) (Config, error) {
	return read(name, data, files).result()
}

// reader is the state of reading one file.
type reader struct {
	name     string
	config   Config
	op       [16]byte
	lines    map[string]int // of each key that the file sets
	problems []problem
	// These say what kind of problem is among them.
	unparsable, benchOnlyKey bool

	files       map[string][]byte
	signalNames signalNames
}

// problem is one mistake. Its line is 0 and its key empty where there is none.
type problem struct {
	line      int
	key, text string
}

func read(name string, data []byte, files map[string][]byte) *reader {
	r := &reader{name: name, config: defaults(), lines: map[string]int{}, files: files}
	entries, p := entriesOf(data)
	if p != nil {
		r.problems, r.unparsable = append(r.problems, *p), true
		return r
	}
	keys := r.keys()
	unknownTable := ""
	for _, e := range entries {
		switch {
		case unknownTable != "" && strings.HasPrefix(e.key, unknownTable+"."):
			// One message does for the whole table.
		case !r.take(keys, e) && e.isTable:
			unknownTable = e.key
		}
	}
	// A live unit runs in spite of mistakes, but they would only echo through the checks.
	mistakes := len(r.problems)
	r.complete()
	if r.check(keys); mistakes > 0 && !r.benchOnlyKey {
		r.problems = r.problems[:mistakes]
	}
	return r
}

func entriesOf(data []byte) ([]entry, *problem) {
	if len(data) > maxFileSize {
		return nil, &problem{text: fmt.Sprintf("longer than %d bytes", maxFileSize)}
	}
	text, err := textenc.DecodeCommented(data)
	if err != nil {
		return nil, &problem{text: err.Error()}
	}
	return readEntries(text)
}

// take applies one entry, and reports whether its name is known.
func (r *reader) take(keys []key, e entry) bool {
	fail := func(text string) { r.problems = append(r.problems, problem{e.line, e.key, text}) }
	isTable := slices.ContainsFunc(keys, func(k key) bool { return strings.HasPrefix(k.name, e.key+".") })
	// sos_button = "GPIO17" is short for sos_button.pin, and ignition = "Body.Key" for ignition.signal.
	i := slices.IndexFunc(keys, func(k key) bool {
		return k.name == e.key || k.name == e.key+".pin" && strings.HasPrefix(e.key, "pins.") ||
			k.name == e.key+".signal" && strings.HasPrefix(e.key, "can.")
	})
	switch {
	case e.isTable && isTable:
	case e.isTable && i >= 0:
		fail("is a key, not a table")
	case e.isTable:
		fail("unknown table" + r.hint(e.key, tableNames(keys)))
	case i < 0 && isTable:
		fail(fmt.Sprintf("is a table; write [%s] on a line of its own", e.key))
	case i < 0:
		fail("unknown key" + r.hint(e.key, keyNames(keys)))
	case r.lines[keys[i].name] != 0:
		fail(fmt.Sprintf("is set on line %d already", r.lines[keys[i].name]))
	default:
		r.lines[keys[i].name] = e.line
		if err := keys[i].set(e.value); err != nil {
			fail(err.Error())
		}
	}
	return e.isTable && isTable || !e.isTable && i >= 0
}

// hint looks for a misspelling, and then for the right name under the wrong table.
func (r *reader) hint(name string, known []string) string {
	if len(r.problems) >= maxProblems {
		return "" // it would not be shown
	}
	leaf := func(name string) string { return name[strings.LastIndex(name, ".")+1:] }
	table := strings.TrimSuffix(name, leaf(name))
	var siblings, elsewhere []string
	for _, k := range known {
		if k == table+leaf(k) {
			siblings = append(siblings, leaf(k))
		} else if leaf(k) == leaf(name) {
			elsewhere = append(elsewhere, k)
		}
	}
	near, isNear := suggest.Closest(leaf(name), siblings)
	switch {
	case len(elsewhere) == 1 && !strings.Contains(elsewhere[0], "."):
		return fmt.Sprintf("; %s belongs at the top of the file, before any table", elsewhere[0])
	case len(elsewhere) == 1:
		return fmt.Sprintf("; did you mean %s?", elsewhere[0])
	case isNear:
		return fmt.Sprintf("; did you mean %s?", table+near)
	}
	if near, ok := suggest.Closest(name, known); ok {
		return fmt.Sprintf("; did you mean %s?", near)
	}
	if len(siblings) > 0 {
		return "; choose from " + strings.Join(siblings, ", ")
	}
	return `; "ivs config" prints them all`
}

func keyNames(keys []key) (names []string) {
	for _, k := range keys {
		names = append(names, k.name)
	}
	return names
}

func tableNames(keys []key) (names []string) {
	for _, k := range keys {
		if table, _ := k.table(); table != "" {
			names = append(names, table)
		}
	}
	return slices.Compact(names)
}

func (r *reader) result() (Config, error) {
	if err := r.mistakes(); err != nil {
		return Config{}, err
	}
	return r.config, nil
}

// mistakes has a line for each of the first problems.
func (r *reader) mistakes() error {
	slices.SortStableFunc(r.problems, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	var errs []error
	for _, p := range r.problems[:min(len(r.problems), maxProblems)] {
		where := r.name
		if p.line > 0 {
			where += fmt.Sprintf(":%d", p.line)
		}
		if p.key != "" {
			where += ": " + shorten(p.key)
		}
		errs = append(errs, fmt.Errorf("%s: %s", where, shorten(p.text)))
	}
	return errors.Join(errs...)
}

func shorten(text string) string {
	if len(text) <= 2*maxQuoted {
		return text
	}
	return strings.ToValidUTF8(text[:maxQuoted]+"…"+text[len(text)-maxQuoted:], "")
}
