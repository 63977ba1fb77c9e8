// Package environment is what scenarios and the rig put around a unit alike: the SIM,
// the coverage, the receiver, the modem's faults and the circuit-switched
// network, with the words that change them.
package environment

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/words"
	"github.com/ecall/ecall/sim/vmodem"
)

// MaxTime is the longest time that a word may give.
const MaxTime = 31 * 24 * time.Hour

// ParseTime reads a time such as 1h30m.
func ParseTime(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
	if err != nil || d < 0 || d > MaxTime {
		return 0, fmt.Errorf("%q is not a time such as 200ms, 15s or 1h30m, of at most %.0fh", text, MaxTime.Hours())
	}
	return d, nil
}

// Time is a word whose value is a time.
func Time(target *time.Duration) words.Word {
	return func(value string) (err error) {
		*target, err = ParseTime(value)
		return err
	}
}

// Decimal is a word whose value is a number, perhaps followed by its unit.
func Decimal(target *float64, unit string, least, most float64) words.Word {
	return func(value string) error {
		n, err := strconv.ParseFloat(strings.TrimSuffix(value, unit), 64)
		if inRange := n >= least && n <= most; err != nil || !inRange {
			return fmt.Errorf("needs a number from %g to %g%s", least, most, unit)
		}
		*target = n
		return nil
	}
}

func digits(target *string, least, most int) words.Word {
	return func(value string) error {
		number := strings.TrimPrefix(value, "+")
		if len(number) < least || len(number) > most || strings.Trim(number, "0123456789") != "" {
			return fmt.Errorf("needs %d to %d digits", least, most)
		}
		*target = value
		return nil
	}
}

// emergencyNumber is a word such as 110:1 that adds a number and its category.
func emergencyNumber(list *[]vmodem.EmergencyNumber) words.Word {
	return func(value string) error {
		var entry vmodem.EmergencyNumber
		var category int
		number, bits, _ := strings.Cut(value, ":")
		if digits(&entry.Number, 2, 6)(number) != nil || words.Or("0", words.Int(&category, 0, 127))(bits) != nil {
			return errors.New("needs a number and perhaps its category, as in 110:1")
		}
		entry.Category = uint8(category)
		*list = append(*list, entry)
		return nil
	}
}
