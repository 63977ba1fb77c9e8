package main

import (
	"cmp"
	"errors"
	"path/filepath"

	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/internal/unit"
)

// runConfig is what the firmware runs on. A live unit does so in spite of mistakes.
type runConfig struct {
	config.Lenient
	path string // absolute
}

func loadRunConfig(path string) (runConfig, error) {
	absolute, _ := filepath.Abs(path) // with no working folder, it is empty each time
	cfg, err := config.LoadLenient(path, func(stateDir string) []byte {
		return journal.LoadConfig(linux.Storage{Dir: stateDir}, absolute)
	})
	if unfit := unit.FitToBuild(&cfg.Config); cfg.Mode == config.Live {
		cfg.Mistakes = errors.Join(cfg.Mistakes, unfit)
	} else {
		err = cmp.Or(err, unfit)
	}
	return runConfig{cfg, absolute}, configError(err)
}

// remember keeps a good live file to fall back on. A bench erases the one that it has
// replaced, or a later mistake could bring live mode back.
func (c *runConfig) remember() error {
	storage := linux.Storage{Dir: c.StateDir}
	switch {
	case c.Mode == config.Bench:
		return journal.SaveConfig(storage, c.path, nil)
	case c.Mistakes == nil:
		return journal.SaveConfig(storage, c.path, c.Text)
	}
	return nil
}
