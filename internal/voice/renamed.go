package voice

// The former names, until their users have moved.
type (
	// Line is Stream.
	Line = Stream
	// ModemLine is ModemStream.
	ModemLine = ModemStream
)

// The former names of OpenCardStream and OpenSerialStream.
var (
	OpenCardLine   = OpenCardStream
	OpenSerialLine = OpenSerialStream
)
