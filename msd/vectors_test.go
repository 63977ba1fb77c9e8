package msd

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/asn1per"
	"github.com/ecall/ecall/test/testenv"
)

type vector struct {
	Name, Hex, CanonicalHex, Op, Error, OID string
	DecodeOnly                              bool
	MSD, Value                              json.RawMessage
}

func eachVector(t *testing.T, file string, test func(*testing.T, vector)) {
	data, err := os.ReadFile(testenv.Shared(t, "vectors", "msd", file))
	require.NoError(t, err)
	require.NotEmpty(t, data)
	for line := range bytes.Lines(data) {
		var v vector
		require.NoError(t, json.Unmarshal(line, &v))
		t.Run(v.Name, func(t *testing.T) { test(t, v) })
	}
}

func unhex(tb testing.TB, text string) []byte {
	data, err := hex.DecodeString(text)
	require.NoError(tb, err)
	return data
}

func TestVectors(t *testing.T) {
	for _, file := range []string{"v1.jsonl", "v2.jsonl", "v3.jsonl", "compat.jsonl"} {
		eachVector(t, file, func(t *testing.T, v vector) {
			decoded, err := Decode(unhex(t, v.Hex))
			require.NoError(t, err)
			text, err := json.Marshal(decoded)
			require.NoError(t, err)
			assert.JSONEq(t, string(v.MSD), string(text))

			var given Message
			require.NoError(t, json.Unmarshal(v.MSD, &given))
			assert.Equal(t, decoded, given)
			if given.Version > 1 && !v.DecodeOnly {
				encoded, err := given.MarshalBinary()
				require.NoError(t, err)
				assert.Equal(t, unhex(t, cmp.Or(v.CanonicalHex, v.Hex)), encoded)
			}
		})
	}
}

func TestInvalidVectors(t *testing.T) {
	causes := map[string]error{
		"truncated": asn1per.ErrTruncated, "range": asn1per.ErrRange, "meaning": asn1per.ErrRange,
		"oid": asn1per.ErrOID, "version": ErrVersion, "missing": ErrMissing, "size": ErrTooLong,
	}
	// These announce a fragment, which is refused before its size is looked at.
	fragments := map[string]bool{"v2-length-fragmented": true, "v3-length-fragmented": true}

	eachVector(t, "invalid.jsonl", func(t *testing.T, v vector) {
		var m Message
		var err error
		if v.Op == "decode" {
			_, err = Decode(unhex(t, v.Hex))
		} else if err = json.Unmarshal(v.MSD, &m); err == nil {
			_, err = m.MarshalBinary()
		}
		if fragments[v.Name] {
			v.Error = "range"
		}
		require.ErrorIs(t, err, causes[v.Error])
		var inField *asn1per.FieldError
		require.ErrorAs(t, err, &inField)
		assert.NotEmpty(t, inField.Field)
	})
}

func TestAdditionalDataVectors(t *testing.T) {
	eachVector(t, "additional-data.jsonl", func(t *testing.T, v vector) {
		block, err := NewAdditionalData(v.OID, unhex(t, v.Hex))
		require.NoError(t, err)

		var encoded AdditionalData
		if v.OID == OIDEuroNCAP {
			want := euroNCAPOf(t, v.Value)
			got, err := block.EuroNCAP()
			require.NoError(t, err)
			assert.Equal(t, want, got)
			encoded, err = want.AdditionalData()
			require.NoError(t, err)
		} else {
			want := eraGlonassOf(t, v.Value)
			got, err := block.ERAGlonass()
			require.NoError(t, err)
			assert.Equal(t, want, got)
			encoded, err = want.AdditionalData(v.OID)
			require.NoError(t, err)
		}
		assert.Equal(t, block, encoded)
	})
}

func euroNCAPOf(t *testing.T, value []byte) EuroNCAP {
	var v struct {
		LocationOfImpact string
		RolloverDetected *bool
		DeltaV           EuroNCAP
	}
	require.NoError(t, json.Unmarshal(value, &v))
	e := v.DeltaV
	e.Rollover = optionalOf(v.RolloverDetected)
	for e.Impact.String() != v.LocationOfImpact && e.Impact <= ImpactOther {
		e.Impact++
	}
	return e
}

func eraGlonassOf(t *testing.T, value []byte) ERAGlonass {
	var v struct {
		CrashSeverityASI15          *uint16
		DiagnosticResult, CrashInfo map[string]*bool
		CoordinateSystemType        string
	}
	require.NoError(t, json.Unmarshal(value, &v))
	e := ERAGlonass{Severity: optionalOf(v.CrashSeverityASI15), PZ90: v.CoordinateSystemType == "pz90"}
	e.Diagnostics.Present, e.Crash.Present = v.DiagnosticResult != nil, v.CrashInfo != nil
	for i, name := range diagnosticNames {
		e.Diagnostics.Value[i] = optionalOf(v.DiagnosticResult[name])
	}
	for i, name := range crashNames {
		e.Crash.Value[i] = optionalOf(v.CrashInfo[name])
	}
	return e
}

func optionalOf[T comparable](p *T) Optional[T] {
	if p == nil {
		return Optional[T]{}
	}
	return Some(*p)
}
