// Command ivsim is the eCall simulator: scenarios and fault campaigns on mock
// hardware, an IMS core and PSAP to call, and tools for anybody's eCall device.
package main

import "github.com/ecall/ecall/sim"

func main() { sim.Main() }
