// Package subscriber is the SIM that the guest's unit has and the host checks.
package subscriber

// An IMSI of the test network, and the keys of TS 35.208's first test set.
const (
	IMSI = "001010123456789"
	K    = "465b5ce8b199b49faa5f0a2ee238a6bc"
	OPc  = "cd63cb71954a9f4e48a5994e37a02baf"
)
