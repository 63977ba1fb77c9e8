package loop

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTimerThatIsDueCanStillBeStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		defer l.Close()
		var stopped, kept Timer
		var ran []string
		l.Do(func() {
			stopped.Start(l, time.Second, func() { ran = append(ran, "stopped") })
			kept.Start(l, time.Second, func() { ran = append(ran, "kept") })
			time.Sleep(2 * time.Second)
			stopped.Stop()
		})
		l.Do(func() { assert.Equal(t, []string{"kept"}, ran) })
	})
}

func TestCloseWaitsForWorkersAndRunsNothingMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		finished := false
		l.Go(func(ctx context.Context) {
			<-ctx.Done()
			l.Do(func() { t.Error("ran after Close") })
			finished = true
		})
		l.Close()
		assert.True(t, finished)
	})
}
