package rig

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/ecall/ecall/sim/internal/vcan"
)

// signature begins a config that a rig may write again.
const signature = "# Written by ivsim rig, anew at each start. Copy it to make changes."

// claim makes the folder, unless a config of somebody else's is in it.
func claim(folder string) error {
	path := filepath.Join(folder, ConfigFile)
	switch text, err := os.ReadFile(path); {
	case errors.Is(err, fs.ErrNotExist):
		return os.MkdirAll(folder, 0o755)
	case err != nil:
		return err
	case !strings.HasPrefix(string(text), signature):
		return fmt.Errorf("%s is not a rig's, and would be overwritten; choose another folder", path)
	}
	return nil
}

// writeConfig names the P-CSCF in live mode too, since a bearer cannot give its port.
func (r *Rig) writeConfig() error {
	mode, benchOnly := "bench", "ims.security = \"none\"\necall.bench_number = \"+12025550100\"\n"
	if r.config.Live {
		mode, benchOnly = "live", ""
	}
	text := fmt.Sprintf(`%s

mode = %q
state_dir = "state"
control_socket = %q

vehicle.vin = "ECALLEXAMPLE02020"
vehicle.propulsion = ["gasoline", "electric"]

gnss.port = %q
modem.port = %q
modem.audio = %q

ims.pcscf = [%q]
%s`, signature, mode, socketFile, gnssPort, atPort, audioPort, r.Addrs()[0], benchOnly)
	if r.config.QMI {
		text += fmt.Sprintf("modem.qmi = %q\n", qmiPort)
	}
	lines := []string{text}
	for _, setting := range vcan.Settings("slcan:" + canPort) {
		lines = append(lines, setting[0]+" = "+setting[1])
	}
	text = strings.Join(lines, "\n") + "\n"
	return errors.Join(os.WriteFile(r.path(vcan.DBCFile), vcan.DBC, 0o644), os.WriteFile(r.path(ConfigFile), []byte(text), 0o644))
}
