// Package hal is the seam between the firmware and the machine it runs on:
// small interfaces for serial ports, pins, sound, storage, the network and the
// watchdog. Package hal/linux implements them on real devices and hal/mock in
// memory.
//
// The package does not import net, so that a circuit-switched unit can be built
// by TinyGo.
package hal
