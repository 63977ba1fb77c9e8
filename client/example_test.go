package client_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/client"
)

func Example() {
	unit := client.Client{Socket: "no-unit-here.sock"}
	_, err := unit.Trigger(context.Background(), api.KindAutomatic, api.Vehicle{Impact: api.ImpactFront, Occupants: new(2)})

	refusal, refused := errors.AsType[*api.Error](err)
	switch {
	case refused:
		fmt.Println("the unit says:", refusal.Message)
	case errors.Is(err, fs.ErrNotExist):
		fmt.Println("no unit is running; try again")
	}
	// Output: no unit is running; try again
}
