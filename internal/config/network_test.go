package config

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyATestURNIsAnOrdinaryTarget(t *testing.T) {
	target, err := ordinaryTarget("URN:service:Test.sos.eCall")
	require.NoError(t, err)
	assert.Equal(t, "urn:service:test.sos.ecall", target)
	for _, urn := range []string{"urn:service:sos", "urn:service:sos.ecall.manual", "urn:service:sos.test", "urn:service:test.sos>"} {
		_, err := ordinaryTarget(urn)
		assert.ErrorContains(t, err, "could reach an emergency service", urn)
	}
}

func TestHeaderTextIsOneShortLine(t *testing.T) {
	for _, text := range []string{"a\r\nEvil: 1", "\u00e9", strings.Repeat("a", 201)} {
		_, err := headerText(text)
		assert.Error(t, err)
	}
}
