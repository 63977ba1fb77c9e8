//go:build !amr || !cgo

package echo

// Available says whether this build has speexdsp. It comes with the codecs' tag.
const Available = false

// filter is never made, since New refuses.
type filter struct{}

func newFilter(_, _, _ int) *filter    { return nil }
func (*filter) cancel(_, _, _ []int16) {}
func (*filter) close()                 {}
