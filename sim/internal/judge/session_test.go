package judge

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyAnUnusedCSeqCanHaveBeenOvertaken(t *testing.T) {
	l := leg{cseq: 1}
	l.use(4)
	assert.Equal(t, []uint32{2, 3}, l.gaps)
	l.use(2)
	assert.Equal(t, leg{cseq: 4, gaps: []uint32{3}}, l)
	l.use(1 << 31)
	assert.Len(t, l.gaps, 8)
	assert.NotContains(t, l.gaps, uint32(3))
}
