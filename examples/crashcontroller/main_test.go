package main

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
)

func TestHardBrakingIsNoCrashButAWallIs(t *testing.T) {
	braking := strings.Repeat("-1 0\n", 4000)
	_, err := awaitCrash(strings.NewReader(braking))
	require.ErrorIs(t, err, io.EOF)

	crash, err := awaitCrash(strings.NewReader(braking + strings.Repeat("-20 2\n", 60)))
	require.NoError(t, err)
	assert.Equal(t, api.Vehicle{Impact: api.ImpactFront, DeltaVX: new(-25), DeltaVY: new(2)}, crash)
}
