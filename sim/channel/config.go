package channel

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Config describes one direction of a line. The zero value passes audio unchanged.
type Config struct {
	// Codecs are passed through in order: "alaw", "ulaw", "gsm-fr", "amr-4.75" to
	// "amr-12.2", "amr-wb-6.6" to "amr-wb-23.85". "amr" and "amr-wb" are the
	// highest modes. All but the first two need cgo and the build tag "amr".
	Codecs []string
	DTX    bool // in AMR and AMR-WB
	// Erasures is the share of frames, 0 to 1, that the first codec loses. AMR
	// and GSM conceal them; otherwise they are silence.
	Erasures float64

	Gain   float64 // dB
	Invert bool
	Noise  float64 // RMS of white noise, as a share of full scale
	Clip   float64 // share of full scale at which peaks are cut; 0 is 1
	Echo   float64 // in a Line, the share of the other direction that leaks into this one

	Delay   time.Duration
	Slips   []Slip
	Outages []Outage

	Seed uint64 // of erasures and noise
}

// Slip is a jump in the delay, such as a handover or a jitter buffer causes.
type Slip struct {
	At time.Duration
	By time.Duration // silence is inserted; if negative, audio is dropped, down to no delay
}

// Outage is a time in which nothing gets through.
type Outage struct{ From, Until time.Duration }

// maxDelay bounds Delay and the sum of all slips.
const maxDelay = 10 * time.Second

// Parse reads a description such as "amr-4.75 dtx erasures=5%". Its words, in
// either case and set apart by spaces or commas, are "clean", codecs, and:
//
//	dtx  invert  erasures=5%  gain=-12dB  seed=7
//	noise=-40dB  clip=-6dB    (relative to full scale)
//	echo=-15dB  delay=105ms  slip=20ms@3s  outage=1s..2.5s
func Parse(text string) (Config, error) {
	var c Config
	for word := range strings.FieldsSeq(strings.ToLower(strings.ReplaceAll(text, ",", " "))) {
		if err := c.parseWord(word); err != nil {
			return Config{}, fmt.Errorf("channel: %q: %w", word, err)
		}
	}
	if err := c.check(); err != nil {
		return Config{}, err
	}
	return c, nil
}

// UnmarshalText is Parse, so that a Config can be a string in a file.
func (c *Config) UnmarshalText(text []byte) (err error) {
	*c, err = Parse(string(text))
	return err
}

func (c *Config) parseWord(word string) (err error) {
	key, value, isSetting := strings.Cut(word, "=")
	switch {
	case word == "clean":
	case word == "dtx":
		c.DTX = true
	case word == "invert":
		c.Invert = true
	case !isSetting:
		c.Codecs = append(c.Codecs, word)
	case key == "erasures":
		c.Erasures, err = parseNumber(value, "%")
		c.Erasures /= 100
	case key == "gain":
		c.Gain, err = parseNumber(value, "dB")
	case key == "noise":
		c.Noise, err = parseLevel(value)
	case key == "clip":
		c.Clip, err = parseLevel(value)
	case key == "echo":
		c.Echo, err = parseLevel(value)
	case key == "delay":
		c.Delay, err = time.ParseDuration(value)
	case key == "slip":
		var s Slip
		s.By, s.At, err = parseTimes(value, "@")
		c.Slips = append(c.Slips, s)
	case key == "outage":
		var o Outage
		o.From, o.Until, err = parseTimes(value, "..")
		c.Outages = append(c.Outages, o)
	case key == "seed":
		c.Seed, err = strconv.ParseUint(value, 10, 64)
	default:
		err = errors.New("unknown setting: use erasures, gain, noise, clip, echo, delay, slip, outage or seed")
	}
	return err
}

func parseNumber(text, unit string) (float64, error) {
	digits, hasUnit := strings.CutSuffix(text, strings.ToLower(unit))
	number, err := strconv.ParseFloat(digits, 64)
	if err != nil || !hasUnit {
		return 0, fmt.Errorf("want a number followed by %s", unit)
	}
	return number, nil
}

func parseLevel(text string) (float64, error) {
	decibels, err := parseNumber(text, "dB")
	return amplitude(decibels), err
}

func amplitude(decibels float64) float64 { return math.Pow(10, decibels/20) }

func parseTimes(text, separator string) (first, second time.Duration, err error) {
	a, b, _ := strings.Cut(text, separator)
	first, errA := time.ParseDuration(a)
	second, errB := time.ParseDuration(b)
	if errA != nil || errB != nil {
		return 0, 0, fmt.Errorf("want two times, as in 1s%s2s", separator)
	}
	return first, second, nil
}

func (c *Config) check() error {
	for _, name := range c.Codecs {
		if _, err := findCodec(name); err != nil {
			return err
		}
	}
	for _, o := range c.Outages {
		if o.Until <= o.From {
			return errors.New("channel: an outage must end after it begins")
		}
	}
	delay := c.Delay.Seconds()
	for _, s := range c.Slips {
		delay += s.By.Abs().Seconds()
	}
	within := func(x, low, high float64) bool { return low <= x && x <= high } // NaN is not
	switch {
	case !within(c.Erasures, 0, 1):
		return errors.New("channel: erasures must be 0% to 100%")
	case !within(c.Gain, -100, 100):
		return errors.New("channel: gain must be -100dB to 100dB")
	case !within(c.Noise, 0, 1), !within(c.Clip, 0, 1), !within(c.Echo, 0, 1):
		return errors.New("channel: noise, clip and echo must be 0dB or less")
	case c.Delay < 0, delay > maxDelay.Seconds():
		return fmt.Errorf("channel: delay and slips must add up to between 0s and %v", maxDelay)
	}
	return nil
}
