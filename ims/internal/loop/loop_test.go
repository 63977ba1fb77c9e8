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
		l := New(func(err error) { t.Error(err) })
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
		l := New(func(err error) { t.Error(err) })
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

func TestPanicLosesOneFunction(t *testing.T) {
	var reported error
	l := New(func(err error) { reported = err })
	defer l.Close()
	l.Do(func() { panic("a position") })
	ran := false
	l.Do(func() { ran = true })
	assert.True(t, ran)
	assert.EqualError(t, reported, "panic of type string")
}
