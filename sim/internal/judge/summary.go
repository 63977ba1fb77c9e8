package judge

import (
	"slices"
	"strings"
)

// Summary is one check, with its worst finding and how often it was made.
type Summary struct {
	Finding
	Times int
}

// Summarise adds findings to a list that is in the order of the checks' names.
func Summarise(all []Summary, findings ...Finding) []Summary {
	for _, f := range findings {
		i, known := slices.BinarySearchFunc(all, f.Check, func(s Summary, name string) int { return strings.Compare(s.Check, name) })
		if !known {
			all = slices.Insert(all, i, Summary{Finding: f})
		}
		if all[i].Times++; all[i].Verdict != Failed && f.Verdict != Passed {
			all[i].Finding = f
		}
	}
	return all
}
