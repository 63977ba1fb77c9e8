package linux

import (
	"os"
	"path/filepath"
	"strings"
)

// Holders names the other programs that have a device open, as far as this user
// may see. To root, a port that another program has claimed opens all the same.
func (Serial) Holders(name string) (programs []string) {
	device, err := filepath.EvalSymlinks(name)
	if err != nil {
		return nil
	}
	self, _ := os.Readlink("/proc/self")
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*") // the pattern is well formed
	for _, descriptor := range descriptors {
		process := filepath.Dir(filepath.Dir(descriptor))
		if target, _ := os.Readlink(descriptor); target != device || filepath.Base(process) == self {
			continue
		}
		if program, err := os.ReadFile(filepath.Join(process, "comm")); err == nil {
			programs = append(programs, strings.TrimSpace(string(program)))
		}
	}
	return programs
}
