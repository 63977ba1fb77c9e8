package selftest

import "github.com/ecall/ecall/api"

// EVS is the item of the integrator's EVS helper.
const EVS = "evs"

// OfEVS words the outcome of the helper's self-test, or its failure in a call.
func OfEVS(err error) api.Fault {
	fault := Of(EVS, err)
	if err != nil {
		fault.Cure = "check that ims.evs_helper names a program that the unit's user may run, and that keeps to docs/evs.md; until then calls use the other codecs"
	}
	return fault
}
