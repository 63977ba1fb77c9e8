//go:build linux

package ship

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

func nativePackage(t *testing.T) string {
	return dist(t, "ivs_*_"+strings.Replace(runtime.GOARCH+".deb", "arm.", "armhf.", 1))
}

func unpack(t *testing.T, deb string) string {
	folder := t.TempDir()
	harness.Run(t, "/", "dpkg-deb", "--extract", deb, folder)
	return folder
}

// system is a root folder with just enough of the host's programs in it for
// dpkg to run a package's scripts there.
type system struct {
	t    *testing.T
	root string
}

func newSystem(t *testing.T) system {
	if os.Geteuid() != 0 {
		t.Skip("only root can change the root folder")
	}
	s := system{t, t.TempDir()}
	require.NoError(t, os.Chmod(s.root, 0o755))
	for name := range strings.FieldsSeq("sh getent useradd groupadd usermod chgrp install rm stat systemctl") {
		program := testenv.Program(t, name)
		s.copy(program, "bin/"+name)
		for _, library := range regexp.MustCompile(`/\S+`).FindAllString(harness.Run(t, "/", "ldd", program), -1) {
			s.copy(library, library)
		}
	}
	for name, text := range map[string]string{
		"etc/passwd": "root:x:0:0::/:/bin/sh\n", "etc/group": "root:x:0:\ndialout:x:20:\n", "var/lib/dpkg/status": "", "dev/null": "",
	} {
		writeFile(t, s.path(name), text)
	}
	return s
}

func (s system) path(name string) string { return filepath.Join(s.root, name) }

func (s system) copy(from, to string) {
	require.NoError(s.t, os.Chmod(writeFile(s.t, s.path(to), readFile(s.t, from)), 0o755))
}

func (s system) dpkg(args ...string) string {
	options := []string{"env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "dpkg", "--root", s.root, "--log", s.path("dpkg.log"), "--force-depends"}
	return harness.Run(s.t, "/", append(options, args...)...)
}

// as returns the command line that runs a program in the system as a user.
func (s system) as(user string, line ...string) []string {
	return append([]string{testenv.Program(s.t, "chroot"), "--userspec", user, s.root}, line...)
}

func (s system) run(line ...string) string { return harness.Run(s.t, "/", s.as("root", line...)...) }

func TestThePackageFromInstallToPurge(t *testing.T) {
	deb := nativePackage(t)
	s := newSystem(t)
	const config, enabled = "/etc/ivs/ivs.toml", "/etc/systemd/system/multi-user.target.wants/ivs.service"
	isEnabled := func() bool {
		_, err := os.Lstat(s.path(enabled))
		return err == nil
	}

	assert.Contains(t, s.dpkg("--install", deb), "not started")
	assert.False(t, isEnabled())
	assert.Regexp(t, `(?m)^mode = "bench"$`, readFile(t, s.path(config)))
	assert.Regexp(t, `(?s)dialout:x:20:ivs\n.*audio:x:\d+:ivs\ngpio:x:\d+:ivs\n`, readFile(t, s.path("etc/group")))

	psap := harness.StartPSAP(t, "udp", harness.IPv4, harness.WholeCall)
	edited := strings.Replace(readFile(t, s.path(config)), "127.0.0.1:5060", psap.Addr.String(), 1)
	require.Contains(t, edited, psap.Addr.String())
	writeFile(t, s.path(config), edited)
	s.run("install", "-d", "-o", "ivs", "/run/ivs") // as systemd does
	start := regexp.MustCompile(`ExecStart=(.*)`).FindStringSubmatch(readFile(t, s.path("lib/systemd/system/ivs.service")))
	unit := harness.Start(t, "/", s.as("ivs", strings.Fields(start[1])...)...)
	unit.AwaitOutput("ready")
	s.run("/usr/bin/ivs", "ctl", "trigger", "automatic")
	assert.Zero(t, psap.Wait(), "SIPp's verdict")
	assert.Zero(t, unit.Stop(syscall.SIGTERM))
	state, _ := filepath.Glob(s.path("var/lib/ivs/*"))
	require.NotEmpty(t, state)

	s.run("systemctl", "enable", "ivs")
	s.dpkg("--install", newer(t, deb))
	assert.True(t, isEnabled())
	assert.Equal(t, edited, readFile(t, s.path(config)))
	assert.Equal(t, "root:ivs 640\nivs:ivs 700\n", s.run("stat", "-c", "%U:%G %a", config, "/var/lib/ivs"))

	s.dpkg("--remove", "ivs")
	assert.False(t, isEnabled())
	assert.FileExists(t, state[0])
	s.dpkg("--purge", "ivs")
	assert.NoFileExists(t, s.path(config))
	assert.NoDirExists(t, s.path("var/lib/ivs"))
}

// newer returns the package under a higher version.
func newer(t *testing.T, deb string) string {
	folder := filepath.Join(t.TempDir(), "newer")
	harness.Run(t, "/", "dpkg-deb", "--raw-extract", deb, folder)
	control := filepath.Join(folder, "DEBIAN", "control")
	writeFile(t, control, strings.Replace(readFile(t, control), "Version: ", "Version: 1:", 1))
	harness.Run(t, "/", "dpkg-deb", "-Znone", "--build", folder)
	return folder + ".deb"
}

func TestEachPackageHoldsItsBinaryAndTheLicences(t *testing.T) {
	for debian, ours := range map[string]string{"armhf": "armv7", "arm64": "arm64", "amd64": "amd64"} {
		deb := dist(t, "ivs_*_"+debian+".deb")
		assert.Equal(t, debian+"\n", harness.Run(t, "/", "dpkg-deb", "--field", deb, "Architecture"))
		root := unpack(t, deb)
		harness.Run(t, "/", "cmp", filepath.Join(root, "usr/bin/ivs"), dist(t, "ivs-linux-"+ours))
		notices := readFile(t, root, "usr/share/doc/ivs/copyright")
		for _, part := range []string{"= Go\n", "= github.com/emiago/sipgo@", "= libopencore-amrnb", "= libvo-amrwbenc", "= musl"} {
			assert.True(t, strings.Contains(notices, part), "%s lacks %q", debian, part)
		}
	}
}

// quiet runs a checker that reports by printing, and not by its exit status.
func quiet(t *testing.T, name string, args ...string) string {
	var complaints strings.Builder
	command := exec.Command(testenv.Program(t, name), args...)
	command.Stderr = &complaints
	output, err := command.Output()
	assert.NoError(t, err, "%s", output)
	assert.Empty(t, complaints.String())
	return string(output)
}

func TestTheServiceIsValidAndConfined(t *testing.T) {
	root := unpack(t, nativePackage(t))
	service := filepath.Join(root, "lib/systemd/system/ivs.service")
	writeFile(t, service, strings.Replace(readFile(t, service), "ExecStart=", "ExecStart="+root, 1))
	quiet(t, "systemd-analyze", "verify", "--man=no", service)
	quiet(t, "systemd-analyze", "security", "--offline=true", "--threshold=25", service) // an exposure of 2.5 in 10
}

func TestTheManPage(t *testing.T) {
	page := quiet(t, "man", "--warnings", "--local-file", filepath.Join(unpack(t, nativePackage(t)), "usr/share/man/man1/ivs.1.gz"))
	for _, text := range []string{"ivs run", "--config", "ivs ctl trigger", "ivs msd decode", "ivs doctor"} {
		assert.Contains(t, page, text)
	}
}

func TestBashCompletion(t *testing.T) {
	script := filepath.Join(unpack(t, nativePackage(t)), "usr/share/bash-completion/completions/ivs")
	for typed, want := range map[string]string{
		"ivs ru":                          "run",
		"ivs run --c":                     "--config",
		"ivs run --config ":               "",
		"ivs msd ":                        "encode decode",
		"ivs ctl --socket s tr":           "trigger",
		"ivs ctl --socket s trigger auto": "automatic",
	} {
		const complete = `. "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _ivs; echo "${COMPREPLY[*]}"`
		got := quiet(t, "bash", append([]string{"-c", complete, script}, strings.Split(typed, " ")...)...)
		assert.ElementsMatch(t, strings.Fields(want), strings.Fields(got), typed)
	}
}
