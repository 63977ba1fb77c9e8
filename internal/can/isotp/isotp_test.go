package isotp

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// converse plays a script of frames and pauses to a Conn. It returns the frames that
// the Conn sent, each after the time at which it did unless that is 0.
func converse(t *testing.T, script string, use func(context.Context, *Conn)) string {
	var sent []string
	synctest.Test(t, func(t *testing.T) {
		in, began := make(chan []byte, len(script)), time.Now()
		conn := &Conn{In: in, Out: func(data []byte) error {
			sent = append(sent, strings.TrimPrefix(fmt.Sprintf("%v:%X", time.Since(began), data), "0s:"))
			return nil
		}}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go use(ctx, conn)
		for word := range strings.FieldsSeq(script + " 60s") {
			if data, err := hex.DecodeString(word); err == nil {
				in <- data
			} else {
				pause, err := time.ParseDuration(word)
				require.NoError(t, err)
				time.Sleep(pause)
			}
		}
	})
	return strings.Join(sent, " ")
}

func TestReceive(t *testing.T) {
	const begin, goOn, whole = "100F010203040506 ", "300000CCCCCCCCCC", "0102030405060708090A0B0C0D0E0F"
	for name, c := range map[string]struct{ script, received, sent string }{
		"with and without padding": {"023E00 023E00AAAAAAAAAA", "3E00 3E00", ""},
		"wrong lengths":            {"00 033E00 0801020304050607 1008 1007010203040506", "", ""},
		"FD":                       {"000922F190F195FD00FD01CC", "22F190F195FD00FD01", ""},
		"in parts":                 {begin + "210708090A0B0C0D 220E0FCC", whole, goOn},
		"with strays between":      {begin + "300000 2107 FF 210708090A0B0C0D 999ms 220E0F", whole, goOn},
		"out of sequence":          {begin + "220708090A0B0C0D 210708090A0B0C0D 220E0F", "", goOn},
		"too late":                 {begin + "210708090A0B0C0D 1001ms 220E0F", "", goOn},
		"overtaken":                {begin + "023E00 210708090A0B0C0D 220E0F", "3E00", goOn},
		"too long":                 {"1000000010000102 2100000000000000", "", "320000CCCCCCCCCC"},
	} {
		var received []string
		sent := converse(t, c.script, func(ctx context.Context, conn *Conn) {
			for message, err := conn.Receive(ctx); err == nil; message, err = conn.Receive(ctx) {
				received = append(received, fmt.Sprintf("%X", message))
			}
		})
		assert.Equal(t, []string{c.received, c.sent}, []string{strings.Join(received, " "), sent}, name)
	}
}

func TestSend(t *testing.T) {
	const one, two = "216768696A6B6C6D", "226E6FCCCCCCCCCC"
	for name, c := range map[string]struct {
		script, sent string
		err          error
	}{
		"at once":         {"300000", one + " " + two, nil},
		"with a gap":      {"300014", "20ms:" + one + " 40ms:" + two, nil},
		"in microseconds": {"3000F3", "300µs:" + one + " 600µs:" + two, nil},
		"a reserved gap":  {"300080", "127ms:" + one + " 254ms:" + two, nil},
		"in blocks":       {"300100 500ms 300100", one + " 500ms:" + two, nil},
		"after waits":     {"900ms 310000 900ms 300000", "1.8s:" + one + " 1.8s:" + two, nil},
		"silence":         {"30 900ms FF 101ms 300000", "", ErrTimeout},
		"overflow":        {"320000", "", ErrRefused},
		"endless waits":   {strings.Repeat("310000 ", maxWaits+1) + "300000", "", ErrRefused},
		"a new request":   {"023E00", "023E00CCCCCCCCCC", ErrInterrupted},
	} {
		var err error
		sent := converse(t, c.script, func(ctx context.Context, conn *Conn) {
			err = conn.Send(ctx, []byte("abcdefghijklmno"))
			if echo, err := conn.Receive(ctx); err == nil {
				assert.NoError(t, conn.Send(ctx, echo))
			}
		})
		assert.Equal(t, strings.TrimSpace("100F616263646566 "+c.sent), sent, name)
		assert.Equal(t, c.err, err, name)
	}
}

func TestEachSizeArrives(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		there, back := make(chan []byte), make(chan []byte)
		into := func(frames chan []byte) func([]byte) error {
			return func(data []byte) error { frames <- data; return nil }
		}
		sender, receiver := Conn{In: back, Out: into(there)}, Conn{In: there, Out: into(back)}
		for _, size := range []int{1, 7, 8, 13, 14, 111, 112, MaxMessage} {
			message := bytes.Repeat([]byte("0123456789"), size)[:size]
			go func() { assert.NoError(t, sender.Send(t.Context(), message)) }()
			got, err := receiver.Receive(t.Context())
			require.NoError(t, err)
			assert.Equal(t, message, got)
			synctest.Wait()
		}
		assert.Error(t, sender.Send(t.Context(), make([]byte, MaxMessage+1)))
	})
}

func FuzzConn(f *testing.F) {
	f.Add([]byte("\x10\x08abcdef\x21ghxxxxx\x30\x01\xF1xxxxx"), uint8(7))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		var script strings.Builder
		for frame := range slices.Chunk(data, 1+int(size%64)) {
			fmt.Fprintf(&script, "%X ", frame)
		}
		converse(t, script.String(), func(ctx context.Context, conn *Conn) {
			for message, err := conn.Receive(ctx); err == nil; message, err = conn.Receive(ctx) {
				assert.True(t, len(message) > 0 && len(message) <= MaxMessage)
				_ = conn.Send(ctx, message) // the script may refuse it
			}
		})
	})
}
