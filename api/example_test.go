package api_test

import (
	"encoding/json"
	"fmt"

	"github.com/ecall/ecall/api"
)

func Example() {
	request, _ := json.Marshal(api.Request{
		Version: api.Version, Command: api.CommandTrigger, Kind: api.KindAutomatic, Vehicle: api.Vehicle{Occupants: new(2)},
	})
	fmt.Println(string(request))

	var event api.Event
	_ = json.Unmarshal([]byte(`{"time":"2027-03-01T08:00:10Z","event":"msd_acknowledged","via":"sip"}`), &event)
	fmt.Println(event)
	// Output:
	// {"version":1,"command":"trigger","kind":"automatic","vehicle":{"occupants":2}}
	// msd_acknowledged via=sip
}
