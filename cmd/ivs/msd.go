package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/paste"
	"github.com/ecall/ecall/internal/textenc"
	"github.com/ecall/ecall/msd"
)

// maxMSDInput bounds an MSD as JSON or hex, which takes about 1 KB.
const maxMSDInput = 1 << 20

func msdCommand() cli.Command {
	return cli.Command{
		Name:    "msd",
		Summary: "Encode or decode a minimum set of data (EN 15722).",
		Commands: []cli.Command{
			{Name: "encode", Args: "[FILE]", Summary: "Turn JSON, from a file or standard input, into hex.", Setup: setupMSDEncode},
			{Name: "decode", Args: "[HEX|FILE]", Summary: "Show an MSD given as hex, a dump, base64, a list of bytes, binary or a SIP message.", Setup: setupMSDDecode},
		},
	}
}

func setupMSDEncode(flags *flag.FlagSet) cli.Action {
	binary := flags.Bool("binary", false, "write the octets themselves, not hex")
	return func(_ context.Context, std cli.Streams, args []string) error {
		input, err := openInput(std, args)
		if err != nil {
			return err
		}
		defer input.Close()
		text, err := textenc.Read(input, maxMSDInput)
		if err != nil {
			return err
		}
		message, err := parseMSDJSON(text)
		if err != nil {
			return err
		}
		encoded, err := message.MarshalBinary()
		if err != nil {
			return err
		}
		if !*binary {
			encoded = fmt.Appendf(nil, "%X\n", encoded)
		}
		_, err = std.Out.Write(encoded)
		return err
	}
}

func parseMSDJSON(text string) (message msd.Message, err error) {
	if strings.TrimSpace(text) == "" {
		return message, errors.New("the input is empty; `ivs msd decode --json` shows the JSON that is expected")
	}
	err = json.Unmarshal([]byte(text), &message)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + strings.Count(text[:min(max(int(syntax.Offset)-1, 0), len(text))], "\n")
		err = fmt.Errorf("line %d is not valid JSON: %w", line, err)
	}
	return message, err
}

func setupMSDDecode(flags *flag.FlagSet) cli.Action {
	asJSON := flags.Bool("json", false, "print the JSON that encode takes, not a table")
	return func(_ context.Context, std cli.Streams, args []string) error {
		encoded, err := readEncodedMSD(std, args)
		if err != nil {
			return err
		}
		encoded, intact := withoutCRC(encoded)
		if !intact {
			fmt.Fprintln(std.Err, "ivs msd decode: what follows the 140 bytes is not their CRC-28, so they may be damaged")
		}
		message, err := msd.Decode(encoded)
		if err != nil {
			return err
		}
		if hasTrailingData(encoded) {
			fmt.Fprintln(std.Err, "ivs msd decode: more than padding follows the message, and is ignored")
		}
		if *asJSON {
			return json.NewEncoder(std.Out).Encode(message)
		}
		_, err = io.WriteString(std.Out, message.Table())
		return err
	}
}

// hasTrailingData reports whether a message can do without the last octet that is
// not zero.
func hasTrailingData(encoded []byte) bool {
	_, err := msd.Decode(encoded[:len(bytes.TrimRight(encoded, "\x00"))-1])
	return err == nil
}

// withoutCRC takes the check bits off a block of the in-band modem (TS 26.267), and
// reports whether they fit.
func withoutCRC(data []byte) (block []byte, intact bool) {
	const crcBits, polynomial = 28, 0x1587C919
	if len(data) != msd.MaxSize+4 {
		return data, true
	}
	var rest uint32
	for i := range 8*msd.MaxSize + crcBits {
		if rest = rest<<1 | uint32(data[i/8]>>(7-i%8)&1); rest>>crcBits != 0 {
			rest ^= polynomial
		}
	}
	return data[:msd.MaxSize], rest == 0 || len(bytes.TrimRight(data, "\x00")) <= msd.MaxSize
}

func readEncodedMSD(std cli.Streams, args []string) ([]byte, error) {
	input, openErr := openInput(std, args)
	if openErr != nil {
		// What is pasted without quotes comes as several arguments.
		encoded, err := paste.MSD([]byte(strings.Join(args, " ")))
		if pathErr, ok := errors.AsType[*os.PathError](openErr); ok && err != nil {
			err = fmt.Errorf("the argument is neither a readable file (%w) nor an MSD (%w)", pathErr.Err, err)
		}
		return encoded, err
	}
	defer input.Close()

	buffered := bufio.NewReader(input)
	if head, _ := buffered.Peek(4); paste.IsCapture(head) { // which may be over the limit
		return nil, paste.ErrCapture
	}
	data, err := textenc.ReadBytes(buffered, maxMSDInput)
	if err != nil {
		return nil, err
	}
	return paste.MSD(data)
}

// openInput opens the one file that args name, or standard input for none or "-".
func openInput(std cli.Streams, args []string) (io.ReadCloser, error) {
	switch {
	case len(args) > 1:
		return nil, cli.NoOperands(args[1:])
	case len(args) == 0 || args[0] == "-":
		return io.NopCloser(std.In), nil
	}
	return os.Open(args[0])
}
