package runner

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/internal/textenc"
)

// Load reads one file of a folder. Messages call it by the name shown.
func Load(folder fs.FS, name, shown string) (*Scenario, error) {
	file, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := textenc.ReadBytes(file, MaxFileSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", shown, err)
	}
	return Parse(shown, data)
}

// LoadAll reads every scenario in a folder and below it, in the order of their names.
// Messages put prefix before each path.
func LoadAll(folder fs.FS, prefix string) ([]*Scenario, error) {
	var scenarios []*Scenario
	var mistakes []error
	err := fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		// Editors and archivers leave hidden files beside the real ones.
		if err == nil && !entry.IsDir() && strings.EqualFold(path.Ext(name), Extension) && entry.Name()[0] != '.' {
			s, mistake := Load(folder, name, path.Join(prefix, name))
			scenarios, mistakes = append(scenarios, s), append(mistakes, mistake)
		}
		return err
	})
	if err := errors.Join(append(mistakes, err)...); err != nil {
		return nil, err
	}
	if len(scenarios) == 0 {
		return nil, fmt.Errorf("%s: no file in it ends in %s", path.Clean(prefix), Extension)
	}
	slices.SortStableFunc(scenarios, func(a, b *Scenario) int { return strings.Compare(sortKey(a.Name), sortKey(b.Name)) })
	return scenarios, nil
}

// sortKey puts test 8.1 before 10.6.
func sortKey(name string) string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return r == '.' || r == '-' })
	for i, part := range parts {
		if n, err := strconv.Atoi(part); err == nil {
			parts[i] = fmt.Sprintf("%09d", n)
		}
	}
	return strings.Join(parts, " ")
}
