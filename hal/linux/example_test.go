package linux_test

import (
	"errors"
	"fmt"
	"os"

	"github.com/ecall/ecall/hal/linux"
)

func ExampleStorage_Lock() {
	dir, _ := os.MkdirTemp("", "state")
	defer os.Remove(dir)
	storage := linux.Storage{Dir: dir}

	first, _ := storage.Lock()
	defer first.Close()
	_, err := storage.Lock()
	fmt.Println(errors.Is(err, linux.ErrLocked))
	// Output: true
}
