package hal

// Storage is a folder that outlasts a loss of power. Each call returns once its
// effect is on the medium. A file that does not exist gives an error matching
// fs.ErrNotExist.
type Storage interface {
	ReadFile(name string) ([]byte, error)
	// WriteFile creates or replaces a file. A power cut can leave any part of it.
	WriteFile(name string, data []byte) error
	// Rename replaces newName in one step, whenever the power is cut.
	Rename(oldName, newName string) error
	Remove(name string) error
}
