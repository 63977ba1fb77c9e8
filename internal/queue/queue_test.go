package queue

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestWhatWasPutBeforeCloseIsStillDelivered(t *testing.T) {
	q := New[int]()
	go func() {
		for n := range 1000 {
			q.Put(n)
		}
		q.Close()
		q.Put(-1)
	}()
	all := slices.Collect(q.All)
	assert.Len(t, all, 1000)
	assert.True(t, slices.IsSorted(all))
}

func TestTakeEmptiesTheQueue(t *testing.T) {
	q := New[string]()
	q.Put("a")
	q.Put("b")
	<-q.Filled()
	assert.Equal(t, []string{"a", "b"}, q.Take())
	assert.Empty(t, q.Take())
}
