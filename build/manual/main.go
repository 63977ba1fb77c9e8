// Command manual writes the man page and the shell completions of ivs. It reads
// them off the program's own help, so they cannot fall behind it.
//
// Usage: manual PROGRAM FOLDER
package main

import (
	"bytes"
	"embed"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
)

//go:embed templates
var templates embed.FS

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: manual PROGRAM FOLDER")
	}
	commands, err := readTree(os.Args[1], nil)
	if err == nil {
		err = write(os.Args[2], commands)
	}
	if err != nil {
		log.Fatal("manual: ", err)
	}
}

// readTree returns the command at path, followed by all that lie below it.
func readTree(program string, path []string) ([]command, error) {
	help, err := exec.Command(program, append(slices.Clip(path), "--help")...).Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s --help: %w", program, strings.Join(path, " "), err)
	}
	top, err := parseHelp(path, string(help))
	if err != nil {
		return nil, err
	}
	tree := []command{top}
	for _, sub := range top.Commands {
		below, err := readTree(program, append(slices.Clip(path), sub.Name))
		if err != nil {
			return nil, err
		}
		tree = append(tree, below...)
	}
	return tree, nil
}

func write(folder string, commands []command) error {
	all, err := template.New("").Funcs(template.FuncMap{"roff": roff, "quote": quote}).ParseFS(templates, "templates/*")
	if err != nil {
		return err
	}
	for _, name := range []string{"ivs.1", "ivs.bash", "ivs.zsh"} {
		var text bytes.Buffer
		if err := all.ExecuteTemplate(&text, name, commands); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(folder, name), text.Bytes(), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// roff keeps text from being read as requests or escapes.
func roff(text string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n", "\n\\&").Replace(text)
}

// quote makes text one word of a shell.
func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
