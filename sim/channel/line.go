package channel

// Line is both directions of a call, and the echo between them.
type Line struct {
	up, down direction
}

type direction struct {
	*Channel
	latest Frame // to come out
}

// NewLine returns a line, which the caller must close. The directions draw
// different erasures and noise even from the same Config.
func NewLine(up, down Config) (*Line, error) {
	uplink, err := newChannel(up, 0)
	if err != nil {
		return nil, err
	}
	downlink, err := newChannel(down, 1)
	if err != nil {
		uplink.Close()
		return nil, err
	}
	return &Line{up: direction{Channel: uplink}, down: direction{Channel: downlink}}, nil
}

// Up passes a frame from the vehicle to the PSAP, as Channel.Pass does.
func (l *Line) Up(in, out *Frame) { l.up.pass(in, &l.down.latest, out) }

// Down passes a frame from the PSAP to the vehicle, as Channel.Pass does.
func (l *Line) Down(in, out *Frame) { l.down.pass(in, &l.up.latest, out) }

// Close frees the codecs.
func (l *Line) Close() {
	l.up.Close()
	l.down.Close()
}

func (d *direction) pass(in, opposite, out *Frame) {
	for i := range in {
		out[i] = saturate(float64(in[i]) + d.config.Echo*float64(opposite[i]))
	}
	d.Pass(out, out)
	d.latest = *out
}
