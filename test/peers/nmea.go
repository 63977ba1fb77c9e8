package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/adrianmo/go-nmea"

	"github.com/ecall/ecall/gnss"
)

// compareNMEA runs twice. We skip the sentences that say nothing of a fix, which
// the peer parses, so the second run has only those that both read.
func compareNMEA(folder string) error {
	names, err := filepath.Glob(filepath.Join(folder, "*.log"))
	if err != nil {
		return err
	}
	var logs []byte
	for _, name := range names {
		log, err := os.ReadFile(name)
		if err != nil {
			return err
		}
		logs = append(logs, log...)
	}
	const fieldsAndChecksum = `,[ -#%-)+-~]*\*[0-9A-F]{2}`
	return errors.Join(
		raceNMEA("NMEA, all", regexp.MustCompile(`\$[A-Z]+`+fieldsAndChecksum).FindAll(logs, -1)),
		raceNMEA("NMEA, positions", regexp.MustCompile(`\$[A-Z]{2}(RMC|GGA|GNS|GLL)`+fieldsAndChecksum).FindAll(logs, -1)),
	)
}

// raceNMEA hands the peer each sentence ready cut. We must find them in the stream.
func raceNMEA(job string, sentences [][]byte) error {
	stream := bytes.Join(sentences, []byte("\r\n"))
	lines := make([]string, len(sentences))
	for i, sentence := range sentences {
		lines[i] = string(sentence)
	}
	var decoder gnss.Decoder
	fixes := 0
	ours := func() { decoder.Feed(stream, func(gnss.Fix) { fixes++ }) }
	if ours(); fixes == 0 {
		return errors.New("the folder has no *.log with a fix")
	}
	return race{
		job: fmt.Sprintf("%s (%d)", job, len(lines)), peerName: "go-nmea", operations: len(lines), ours: ours,
		peer: func() (time.Duration, error) {
			return timed(func() {
				for _, line := range lines {
					_, _ = nmea.Parse(line) // it refuses some real sentences
				}
			}), nil
		},
	}.run()
}
