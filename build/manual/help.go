package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// command is one page of help.
type command struct {
	Path     string // the words after the program's name, each after a space
	Usage    string
	Text     []string // paragraphs
	Commands []row
	Flags    []row
}

// row is a line of a list, such as "--config FILE  the settings".
type row struct{ Name, Value, Summary string }

func parseHelp(path []string, help string) (command, error) {
	paragraphs := strings.Split(strings.TrimSpace(help), "\n\n")
	usage, ok := strings.CutPrefix(paragraphs[0], "Usage: ")
	if !ok {
		return command{}, fmt.Errorf("the help of %q does not begin with its usage", path)
	}
	c := command{Path: strings.Join(append([]string{""}, path...), " "), Usage: usage}
	for _, paragraph := range paragraphs[1:] {
		switch title, list, _ := strings.Cut(paragraph, "\n"); title {
		case "Commands:":
			c.Commands = parseRows(list)
		case "Flags:":
			c.Flags = parseRows(list)
		default:
			c.Text = append(c.Text, paragraph)
		}
	}
	return c, nil
}

func parseRows(list string) []row {
	var rows []row
	for line := range strings.Lines(list) {
		synopsis, summary, _ := strings.Cut(strings.TrimSpace(line), "  ")
		name, value, _ := strings.Cut(synopsis, " ")
		rows = append(rows, row{Name: name, Value: value, Summary: strings.TrimSpace(summary)})
	}
	return rows
}

var (
	keyword  = regexp.MustCompile(`^[a-z]+(\|[a-z]+)+$`)
	fileName = regexp.MustCompile(`FILE|PATH`)
)

// Choices lists the keywords of a usage such as "trigger manual|automatic|test".
func (c command) Choices() []string {
	var choices []string
	for word := range strings.FieldsSeq(c.Usage) {
		if word = strings.Trim(word, "[]"); keyword.MatchString(word) {
			choices = slices.AppendSeq(choices, strings.SplitSeq(word, "|"))
		}
	}
	return choices
}

// TakesFiles reports whether an operand can be a file.
func (c command) TakesFiles() bool { return fileName.MatchString(c.Usage) }
