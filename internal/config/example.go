package config

import (
	"fmt"
	"strings"
)

const exampleHeading = `# A bench that calls "ivsim psap" on this machine. Relative paths start at this file.
# A key that is commented out shows its default or, if marked "e.g.", an example.
`

// Example returns a file that works as it is, with every key in it.
func Example() string {
	var out strings.Builder
	out.WriteString(exampleHeading)
	current := ""
	for _, k := range (&reader{config: defaults()}).keys() {
		table, name := k.table()
		if table != current {
			fmt.Fprintf(&out, "\n[%s]", table)
			current = table
		}
		doc, setting := k.doc, fmt.Sprintf("%s = %s", name, k.value)
		if k.is(benchOnly) {
			doc = "Bench only. " + doc
		}
		switch {
		case k.is(isShown):
		case k.is(isDefault):
			setting = "#" + setting
		default:
			setting = "#" + setting + "  # e.g."
		}
		fmt.Fprintf(&out, "\n# %s\n%s\n", doc, setting)
	}
	return out.String()
}
