package vmodem

import (
	"strconv"
	"strings"
)

// form is one of V.250's ways to use a command.
type form int

const (
	action form = iota // AT+X
	read               // AT+X?
	set                // AT+X=1, ATE0, ATD112;
	probe              // AT+X=?
)

// command is one of the commands on a line.
type command struct {
	name string // in upper case: "+CREG", "E", "D"
	form form
	args []string // without their quotes
}

// text returns an argument, or "" if it was left out.
func (c command) text(i int) string {
	if i < len(c.args) {
		return c.args[i]
	}
	return ""
}

// number returns an argument: 0 if it was left out, and -1 if it is no number.
func (c command) number(i int) int {
	if c.text(i) == "" {
		return 0
	}
	n, err := strconv.Atoi(c.text(i))
	if err != nil {
		return -1
	}
	return n
}

// parseLine splits what follows "AT" into commands.
func parseLine(body string) (commands []command, ok bool) {
	for {
		if body = strings.TrimLeft(body, " ;"); body == "" {
			return commands, true
		}
		var c command
		switch first := body[0]; {
		case strings.IndexByte("+^$#", first) >= 0:
			c, body, ok = parseExtended(body)
		case first == 'D' || first == 'd':
			c, body, ok = command{name: "D", form: set, args: []string{strings.TrimSpace(body[1:])}}, "", true
		default:
			c, body, ok = parseBasic(body)
		}
		if !ok {
			return nil, false
		}
		commands = append(commands, c)
	}
}

func parseBasic(body string) (c command, rest string, ok bool) {
	length := 1
	if body[0] == '&' && len(body) > 1 {
		length = 2
	}
	rest = strings.TrimLeft(body[length:], "0123456789")
	value := body[length : len(body)-len(rest)]
	return command{name: strings.ToUpper(body[:length]), form: set, args: []string{value}}, rest, true
}

func parseExtended(body string) (c command, rest string, ok bool) {
	end := strings.IndexAny(body, "=?;")
	if end < 0 {
		end = len(body)
	}
	c.name, rest = strings.ToUpper(strings.TrimSpace(body[:end])), body[end:]
	switch {
	case strings.HasPrefix(rest, "=?"):
		c.form, rest = probe, rest[2:]
	case strings.HasPrefix(rest, "?"):
		c.form, rest = read, rest[1:]
	case strings.HasPrefix(rest, "="):
		c.form = set
		c.args, rest, ok = parseArguments(rest[1:])
		return c, rest, ok
	}
	return c, rest, true
}

func parseArguments(text string) (args []string, rest string, ok bool) {
	var arg []byte
	quoted := false
	for i := range len(text) {
		switch char := text[i]; {
		case char == '"':
			quoted = !quoted
		case quoted:
			arg = append(arg, char)
		case char == ';':
			return append(args, string(arg)), text[i:], true
		case char == ',':
			args, arg = append(args, string(arg)), nil
		case char != ' ':
			arg = append(arg, char)
		}
	}
	return append(args, string(arg)), "", !quoted
}
