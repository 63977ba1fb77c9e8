package scenario_test

import (
	"fmt"
	"testing"

	"github.com/ecall/ecall/sim/scenario"
)

func TestBuiltin(t *testing.T) { scenario.RunAll(t, scenario.Builtin()) }

func TestRun(t *testing.T) {
	scenario.Run(t, `
		psap reject 486
		power on
		crash
		expect msd via=inband automatic=true
	`)
}

func ExampleCheck() {
	fmt.Println(scenario.Check("crash.scenario", "power on\ncrash\nexpect event conected"))
	// Output: crash.scenario:3: expect: unknown name "conected"; did you mean "connected"?
}
