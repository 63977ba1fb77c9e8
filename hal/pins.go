package hal

import "periph.io/x/conn/v3/gpio"

// Pins finds general-purpose pins by name, such as "GPIO17". The caller
// configures a pin with its In or Out method. A pin that does not exist gives an
// error matching fs.ErrNotExist.
type Pins interface {
	// Input returns a pin whose Halt releases a blocked WaitForEdge.
	Input(name string) (gpio.PinIn, error)
	Output(name string) (gpio.PinOut, error)
}
