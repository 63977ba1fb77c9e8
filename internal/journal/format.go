package journal

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/ecallsm"
)

// A record is two lines: "ecall-incident VERSION CRC-32", and the JSON that the
// checksum covers.
const (
	magic         = "ecall-incident"
	formatVersion = 1
	maxRecordSize = 4 << 10
)

// ErrCorrupt is matched by the error of loading a record that cannot be used.
var ErrCorrupt = errors.New("the incident record is corrupt")

// recordV1 is the stored form. It is apart from Incident so that no change to a
// Go type can alter what a released version wrote.
type recordV1 struct {
	Kind            string `json:"kind"`
	MessageID       uint8  `json:"message_id"`
	Delivered       bool   `json:"delivered"`
	RetryLeftMS     int64  `json:"retry_left_ms"`
	T9LeftMS        int64  `json:"t9_left_ms"`
	T10LeftMS       int64  `json:"t10_left_ms"`
	RetentionLeftMS int64  `json:"retention_left_ms"`
	MSD             string `json:"msd"`
	Boot            string `json:"boot"`
	UptimeMS        int64  `json:"uptime_ms"`
	SystemUnixMS    int64  `json:"system_unix_ms"` // 0 if not known
	GNSSUnixMS      int64  `json:"gnss_unix_ms"`   // 0 if not known
}

func encode(in Incident) ([]byte, error) {
	body, err := json.Marshal(recordV1{
		Kind:            string(in.Record.Kind),
		MessageID:       in.Record.MessageID,
		Delivered:       in.Record.Delivered,
		RetryLeftMS:     in.Record.RetryLeft.Milliseconds(),
		T9LeftMS:        in.Record.T9Left.Milliseconds(),
		T10LeftMS:       in.Record.T10Left.Milliseconds(),
		RetentionLeftMS: in.Record.RetentionLeft.Milliseconds(),
		MSD:             hex.EncodeToString(in.MSD),
		Boot:            in.Saved.Boot,
		UptimeMS:        in.Saved.Uptime.Milliseconds(),
		SystemUnixMS:    unixMilli(in.Saved.System),
		GNSSUnixMS:      unixMilli(in.Saved.GNSS),
	})
	if err != nil {
		return nil, err
	}
	body = append(body, '\n')
	return append(fmt.Appendf(nil, "%s %d %08x\n", magic, formatVersion, crc32.ChecksumIEEE(body)), body...), nil
}

func decode(data []byte) (Incident, error) {
	body, err := checkedBody(data)
	if err != nil {
		return Incident{}, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	var r recordV1
	jsonErr := json.Unmarshal(body, &r)
	encodedMSD, hexErr := hex.DecodeString(r.MSD)
	if jsonErr != nil || hexErr != nil { // their texts could quote the MSD
		return Incident{}, fmt.Errorf("%w: a field is malformed", ErrCorrupt)
	}
	return Incident{
		Record: ecallsm.Record{
			Kind:          ecallsm.Kind(r.Kind),
			MessageID:     r.MessageID,
			Delivered:     r.Delivered,
			RetryLeft:     milliseconds(r.RetryLeftMS),
			T9Left:        milliseconds(r.T9LeftMS),
			T10Left:       milliseconds(r.T10LeftMS),
			RetentionLeft: milliseconds(r.RetentionLeftMS),
		},
		MSD:   encodedMSD,
		Saved: Moment{Boot: r.Boot, Uptime: milliseconds(r.UptimeMS), System: fromUnixMilli(r.SystemUnixMS), GNSS: fromUnixMilli(r.GNSSUnixMS)},
	}, nil
}

func checkedBody(data []byte) ([]byte, error) {
	if len(data) > maxRecordSize {
		return nil, fmt.Errorf("it is longer than %d bytes", maxRecordSize)
	}
	header, body, _ := bytes.Cut(data, []byte("\n"))
	words := strings.Split(string(header), " ")
	switch {
	case len(words) != 3 || words[0] != magic:
		return nil, errors.New("it has no header")
	case words[1] != strconv.Itoa(formatVersion):
		return nil, fmt.Errorf("it is not of version %d", formatVersion)
	case words[2] != fmt.Sprintf("%08x", crc32.ChecksumIEEE(body)):
		return nil, errors.New("its checksum is wrong")
	}
	return body, nil
}

func milliseconds(n int64) time.Duration { return time.Duration(n) * time.Millisecond }

func unixMilli(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

func fromUnixMilli(n int64) time.Time {
	if n == 0 {
		return time.Time{}
	}
	return time.UnixMilli(n).UTC()
}
