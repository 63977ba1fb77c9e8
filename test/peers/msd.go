package main

import (
	"bytes"
	_ "embed"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/ecall/ecall/msd"
)

// exampleMSD is the example of EN 15722:2020.
const exampleMSD = "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"

const msdsPerRound = 1000

//go:embed asn1c/driver.c
var driverSource []byte

func compareMSD(schema string) error {
	dir, err := os.MkdirTemp("", "ecall-asn1c")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := buildDriver(dir, schema); err != nil {
		return err
	}
	peer := func(job string) func() (time.Duration, error) {
		return func() (took time.Duration, err error) {
			driver := exec.Command(filepath.Join(dir, "driver"), job, fmt.Sprint(msdsPerRound), exampleMSD)
			driver.Stderr = os.Stderr
			out, err := driver.Output()
			if err == nil {
				_, err = fmt.Sscan(string(out), &took)
			}
			return took, err
		}
	}

	example, err := hex.DecodeString(exampleMSD)
	if err != nil {
		return err
	}
	var message msd.Message
	encoded := make([]byte, 0, msd.MaxSize)
	decoding := race{job: "MSD decode", peerName: "asn1c", operations: msdsPerRound, peer: peer("decode"), ours: func() {
		for range msdsPerRound {
			message, err = msd.Decode(example)
		}
	}}
	encoding := race{job: "MSD encode", peerName: "asn1c", operations: msdsPerRound, peer: peer("encode"), ours: func() {
		for range msdsPerRound {
			encoded, err = message.AppendBinary(encoded[:0])
		}
	}}
	if err := errors.Join(decoding.run(), encoding.run()); err != nil {
		return err
	}
	if err == nil && !bytes.Equal(encoded, example) {
		return errors.New("our codec does not give the example back")
	}
	return err
}

func buildDriver(dir, schema string) error {
	schema, err := filepath.Abs(schema)
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, "driver.c"), driverSource, 0o600); err != nil {
		return err
	}
	const script = `asn1c -gen-PER -fcompound-names "$1" && rm converter-sample.c && gcc -O2 -w -I. -o driver *.c`
	build := exec.Command("sh", "-c", script, "sh", schema)
	build.Dir = dir
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building the peer: %w\n%s", err, out)
	}
	return nil
}
