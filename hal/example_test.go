package hal_test

import (
	"fmt"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
)

// Firmware asks for the interface, and so runs on hal/linux and hal/mock alike.
func Example() {
	var storage hal.Storage = new(mock.Storage)
	_ = storage.WriteFile("record.new", []byte("whole or not at all"))
	_ = storage.Rename("record.new", "record")
	record, _ := storage.ReadFile("record")
	fmt.Println(string(record))
	// Output: whole or not at all
}
