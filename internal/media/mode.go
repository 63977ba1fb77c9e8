package media

import (
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/evs"
	"github.com/ecall/ecall/internal/media/negotiate"
)

// modeControl picks the mode of each frame: the fastest that the SDP and the peer's
// latest codec mode request (CMR) allow. AMR-WB IO follows the rules of AMR-WB.
type modeControl struct {
	frames  uint64
	amrMode int // of the latest frame, or -1
	amrWish int

	inIO        bool
	primaryWish codec.EVSMode
}

func newModeControl(f negotiate.Format) modeControl {
	return modeControl{
		amrMode: -1, amrWish: amr.NoRequest,
		inIO: f.EVS.StartInIO, primaryWish: codec.EVSMode{ToC: codec.EVS128k, Bandwidth: codec.Fullband},
	}
}

// obeyAMR ignores a request that names no mode (RFC 4867 4.3.1).
func (m *modeControl) obeyAMR(f negotiate.Format, request int) {
	if request == amr.NoRequest || request < f.Codec.Modes() {
		m.amrWish = request
	}
}

// obeyEVS ignores a request that is undefined, or outside what was agreed.
func (m *modeControl) obeyEVS(f negotiate.Format, request evs.Request) {
	switch mode, ok := request.Mode(); {
	case !ok:
	case mode.ToC.IsIO() && f.IOModes.Has(mode.ToC.Index()):
		m.inIO, m.amrWish = true, mode.ToC.Index()
	case !mode.ToC.IsIO() && f.EVS.Send.Allows(mode):
		m.inIO, m.primaryWish, m.amrMode = false, mode, -1
	}
}

// next returns the mode of the next frame, for codec.Encoder.SetMode.
func (m *modeControl) next(f negotiate.Format) int {
	if f.Codec == codec.EVS && !m.inIO {
		return f.EVS.Send.Best(min(m.primaryWish.ToC.Index(), f.FastestPrimary), m.primaryWish.Bandwidth).Int()
	}
	m.amrMode = f.Rules.Next(m.amrMode, m.amrWish, m.frames)
	m.frames++
	if f.Codec == codec.EVS {
		return codec.EVSMode{ToC: codec.IOToC(m.amrMode), Bandwidth: codec.Wideband}.Int()
	}
	return m.amrMode
}
