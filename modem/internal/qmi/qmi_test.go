package qmi

import (
	"context"
	"encoding/hex"
	"io"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.NewReplacer(" ", "", "|", "").Replace(text))
	if err != nil {
		panic(err)
	}
	return data
}

// exchange expects a request, and answers with some frames.
func exchange(t *testing.T, request, answer string, use func(context.Context, *Conn)) {
	synctest.Test(t, func(t *testing.T) {
		host, module := mock.Pipe()
		conn := NewConn(host, Hooks{Guard: func(Message) error { return nil }, Indication: func(Message) {}})
		defer conn.Close()
		got := make([]byte, len(unhex(request)))
		go func() {
			_, _ = io.ReadFull(module, got)
			for _, b := range unhex(answer) { // a stream may be cut anywhere
				_, _ = module.Write([]byte{b})
				time.Sleep(time.Millisecond)
			}
		}()
		use(t.Context(), conn)
		time.Sleep(time.Second)
		require.Equal(t, unhex(request), got)
	})
}

const success = "02 0400 0000 0000"

func TestAllocateSkipsWhatIsNotItsResponse(t *testing.T) {
	exchange(t, "01 0f00 00 00 00 | 00 01 2200 0400 | 01 0100 01",
		"ff 01 01"+ // noise
			"01 0b00 80 00 00 | 02 00 2700 0000"+ // an indication
			"01 1700 80 00 00 | 01 09 2200 0c00 |"+success+"01 0200 01 63"+ // another transaction
			"01 1b00 80 00 00 | 01 01 2200 1000 | 7f 0100 00"+success+"01 0200 01 07",
		func(ctx context.Context, c *Conn) {
			client, err := c.Allocate(ctx, WDS)
			require.NoError(t, err)
			require.Equal(t, Client{c, WDS, 7}, client)
		})
}

// No outside program knows the values of the tests below, so their bytes are written by hand.

func TestAutomaticECall(t *testing.T) {
	exchange(t, "01 1a00 00 09 07 | 00 0100 2000 0e00 | 01 0300 313132 | 10 0100 09 | 14 0100 40",
		"01 1300 80 09 07 | 02 0100 2000 0700 | 02 0400 0100 0700",
		func(ctx context.Context, c *Conn) {
			require.ErrorIs(t, Client{c, Voice, 7}.DialEmergency(ctx, "112", 0x40), ErrRestarted)
			require.ErrorIs(t, c.Err(), ErrRestarted)
		})
}

func TestIPv6Settings(t *testing.T) {
	const prefix = "20010db8 00000000 00000000 000000"
	exchange(t, "01 1300 00 01 02 | 00 0100 2d00 0700 | 10 0400 09bf0000",
		"01 4200 80 01 02 | 02 0100 2d00 3600 |"+success+"25 1100"+prefix+"02 40 | 2e 1100 01"+prefix+"09 | 29 0400 00050000",
		func(ctx context.Context, c *Conn) {
			got, err := Client{c, WDS, 2}.Settings(ctx, IPv6)
			require.NoError(t, err)
			require.Equal(t, Settings{netip.MustParsePrefix("2001:db8::2/64"), []netip.Addr{netip.MustParseAddr("2001:db8::9")}, 1280}, got)
		})
}

func TestEmergencyProfile(t *testing.T) {
	exchange(t, "01 1100 00 01 02 | 00 0100 2b00 0500 | 01 0200 00 03",
		"01 1d00 80 01 02 | 02 0100 2b00 1100 |"+success+"14 0300 534f53 | 36 0100 01",
		func(ctx context.Context, c *Conn) {
			got, err := Client{c, WDS, 2}.Profile(ctx, 3)
			require.NoError(t, err)
			require.Equal(t, Profile{Index: 3, APN: "SOS", Emergency: Yes}, got)
		})
}

func TestSystemInfo(t *testing.T) {
	nas := Client{&Conn{}, NAS, 1}
	for frame, want := range map[string]SystemInfo{
		"01 0c00 80 03 01 | 04 0000 4e00 0000":                                       {Unknown, Unknown},
		"01 1700 80 03 ff | 04 0000 4e00 0b00 | 2a 0100 00 | 3a 0400 01000000":       {No, Yes},
		"01 1700 80 03 01 | 04 0000 4e00 0b00 | 29 0100 01 | 3a 0400 02000000":       {Unknown, Unknown},
		"01 1a00 80 03 01 | 04 0000 4e00 0e00 | 3a 0400 01000000 | 3f 0400 01000000": {Unknown, No},
	} {
		m, err := Unmarshal(unhex(frame))
		require.NoError(t, err)
		got, ok := nas.SystemInfoNews(m)
		require.True(t, ok)
		require.Equal(t, want, got, frame)
	}
}

func TestMalformedFrames(t *testing.T) {
	for _, frame := range []string{"", "01", "02 0b00 80 00 00 02 00 2700 0000", "01 0b00 80 00 00 02 00 2700 0100", "01 0e00 80 00 00 02 00 2700 0300 01 0100"} {
		_, err := Unmarshal(unhex(frame))
		require.ErrorIs(t, err, ErrMalformed, frame)
	}
	_, err := Unmarshal(Message{TLVs: []TLV{{1, make([]byte, MaxFrame)}}}.Marshal())
	require.ErrorIs(t, err, ErrMalformed)
}

// answerAll gives every request the same values.
func answerAll(module hal.Port, values []TLV) {
	var split splitter
	for buffer := make([]byte, MaxFrame); ; {
		n, err := module.Read(buffer)
		if err != nil {
			return
		}
		for _, m := range split.feed(buffer[:n]) {
			m.Kind, m.TLVs = Response, values
			_, _ = module.Write(m.Marshal())
		}
	}
}

// FuzzFrames gives the input to the splitter, and its values to every reader.
func FuzzFrames(f *testing.F) {
	f.Add(unhex("01 1b00 80 00 00 01 01 2200 1000 7f 0100 00" + success + "01 0200 01 07"))
	f.Add(unhex("01 2900 80 01 02 02 0100 2d00 1d00" + success + "1e 0400 020200c0 23 0500 ff 090200c0 10 0400 ff010203"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var split splitter
		messages := split.feed(data)
		require.Less(t, len(split.pending), MaxFrame)
		for _, m := range messages[:min(len(messages), 2)] {
			again, err := Unmarshal(m.Marshal())
			require.NoError(t, err)
			require.Equal(t, m, again)
			synctest.Test(t, func(t *testing.T) { readAll(t.Context(), t, m) })
		}
	})
}

func readAll(ctx context.Context, t *testing.T, m Message) {
	host, module := mock.Pipe()
	go answerAll(module, m.TLVs)
	conn := NewConn(host, Hooks{Guard: func(Message) error { return nil }})
	defer conn.Close()
	c := Client{conn, WDS, 1}
	_, _ = conn.Services(ctx)
	_, _ = conn.Allocate(ctx, WDS)
	_, _ = c.SetFormat(ctx, true, 4)
	_, _ = c.Profiles(ctx)
	_, _ = c.Profile(ctx, 1)
	_, _ = c.CreateProfile(ctx, "", "", true)
	_, _ = c.IsDown(ctx)
	_, _ = c.SystemInfo(ctx)
	_, _ = c.Calls(ctx)
	c.EndNews(m)
	for _, family := range []Family{IPv4, IPv6} {
		c.StatusNews(m, family)
		starting, _ := c.Start(1, family)
		_, _ = starting.Wait()
		settings, err := c.Settings(ctx, family)
		require.Equal(t, err == nil, settings.Address.IsValid())
	}
}
