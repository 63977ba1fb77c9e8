package rig

import (
	"context"
	"time"

	"github.com/ecall/ecall/sim/internal/annotate"
)

const retryTime = 200 * time.Millisecond

// watch follows the unit whenever it runs.
func (r *Rig) watch(ctx context.Context) {
	for ctx.Err() == nil {
		r.follow(ctx)
		r.config.OnStatus(nil)
		select {
		case <-ctx.Done():
		case <-time.After(retryTime):
		}
	}
}

func (r *Rig) follow(ctx context.Context) {
	events, err := r.unit.Watch(ctx)
	if err != nil {
		return
	}
	defer events.Close()
	for {
		if status, err := r.unit.Status(ctx); err == nil {
			r.config.OnStatus(&status)
		}
		event, err := events.Next()
		if err != nil {
			return
		}
		r.config.Add(annotate.Event(event))
	}
}
