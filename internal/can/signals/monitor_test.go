package signals

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/can/dbc"
)

// In a frame of Airbag the hexadecimal digits are the counter, the state, the test,
// the rollover, and two of delta-V.
const testDBC = `
BO_ 1 Airbag: 3 X
 SG_ Alive : 4|4@1+ (1,0) [0|0] "" X
 SG_ State : 0|4@1+ (1,0) [0|0] "" X
 SG_ Test : 12|4@1+ (1,0) [0|0] "" X
 SG_ Rolled : 8|4@1+ (1,0) [0|0] "" X
 SG_ X : 16|8@1- (1,0) [0|0] "km/h" X
BO_ 2 Extra: 2 X
 SG_ Y : 0|8@1- (1,0) [0|0] "m/s" X
 SG_ Test : 8|8@1+ (1,0) [0|0] "" X
BO_ 3 Seats: 2 X
 SG_ Front : 0|8@1+ (1,0) [0|0] "" X
 SG_ Rear : 8|8@1+ (1,0) [0|0] "" X
BO_ 4 Body: 1 X
 SG_ Key : 0|8@1+ (1,0) [0|0] "" X
BO_ 5 Wheels: 1 X
 SG_ Speed : 0|8@1- (1,0) [0|0] "mph" X
VAL_ 1 State 0 "None" 1 "Front" 2 "Unknown side" 3 "Belts" 7 "Invalid";
VAL_ 1 Test 15 "SNA";
VAL_ 1 X -128 "SNA";
VAL_ 3 Front 0 "not available" 2 "empty" 3 "occupied";
VAL_ 4 Key 0 "Unknown" 1 "Off" 4 "Run";
VAL_ 5 Speed 127 "Fehler";
`

func input(tb testing.TB, name string, yes ...string) *Input {
	file, err := dbc.Read(strings.NewReader(testDBC))
	require.NoError(tb, err)
	signal, err := file.Signal(name)
	require.NoError(tb, err)
	in, err := NewInput(signal, yes...)
	require.NoError(tb, err)
	return in
}

func testConfig(tb testing.TB) Config {
	return Config{
		Crash: input(tb, "Airbag.State", "Front", "Unknown side"), Inhibit: input(tb, "Airbag.Test"), Counter: input(tb, "Airbag.Alive"),
		DeltaVX: input(tb, "Airbag.X"), DeltaVY: input(tb, "Extra.Y"), Rollover: input(tb, "Airbag.Rolled"),
		Seats:    []*Input{input(tb, "Seats.Front", "occupied"), input(tb, "Seats.Rear")},
		Ignition: input(tb, "Body.Key", "Run"), Speed: input(tb, "Wheels.Speed"),
	}
}

// transcript is a Listener that writes down what it is told.
type transcript []string

func (t *transcript) add(text string) { *t = append(*t, text) }

func short(v api.Vehicle) string {
	text, _ := json.Marshal(v)
	return strings.NewReplacer(`,"rollover":false`, "", `"rollover":false`, "", `"`, "", "delta_v_", "").Replace(string(text))
}

func (t *transcript) Crash(v api.Vehicle, atStart bool) {
	t.add(map[bool]string{false: "crash", true: "crash-at-start"}[atStart] + short(v))
}
func (t *transcript) CrashReleased()      { t.add("rest") }
func (t *transcript) Data(v api.Vehicle)  { t.add(short(v)) }
func (t *transcript) Ignition(on bool)    { t.add(fmt.Sprint("ignition:", on)) }
func (t *transcript) Speed(speed float64) { t.add(fmt.Sprintf("speed:%.1f", speed)) }

// play takes frames, which are of Airbag unless they begin with "ID#", and pauses.
func play(tb testing.TB, cfg Config, script string) string {
	var (
		heard transcript
		now   time.Duration
		fault error
	)
	m := NewMonitor(cfg, &heard)
	for word := range strings.FieldsSeq(script) {
		if pause, err := time.ParseDuration(word); err == nil {
			for range pause / TickInterval {
				now += TickInterval
				before := fault
				if fault = m.Tick(now, false); fmt.Sprint(fault) != fmt.Sprint(before) {
					heard.add(strings.Replace(fmt.Sprintf("[%v]", fault), "the message of Airbag.State (001) ", "", 1))
				}
			}
			continue
		}
		id, digits, hasID := strings.Cut(word, "#")
		if !hasID {
			id, digits = "1", word
		}
		data, err := hex.DecodeString(digits)
		require.NoError(tb, err)
		m.Frame(now, hal.CANFrame{ID: hal.CANID(id[0] - '0'), Data: data})
	}
	return strings.Join(slices.Compact(heard), " ")
}

func TestWhatFramesMean(t *testing.T) {
	const rest = "E00000 F00000 "
	for name, c := range map[string][2]string{
		"two frames":                  {rest + "0100E2 1100E2 2100E2", "rest crash{x:-30}"},
		"the only frames":             {"0100E2 1100E2", "crash-at-start{x:-30}"},
		"a listed value of any name":  {rest + "020000 120000", "rest crash{x:0}"},
		"a value that is not listed":  {rest + "030000 130000", "rest"},
		"stray frames":                {rest + "010000 100000 210000 370000 410000", "rest"},
		"strays far apart":            {rest + "010000 2s 110000", "rest [does not come]"},
		"frames that are repeated":    {rest + "010000 010000 110000", "rest crash{x:0}"},
		"a frozen sender":             {rest + "010000 1s 010000 1s 010000 1s 010000", "rest [has a counter that stands still]"},
		"short frames":                {rest + "01 1s 11 1s", "rest [is too short]"},
		"an actuator test":            {rest + "011000 111000 211000 310000 400000", "rest"},
		"an inhibit that is unknown":  {rest + "01F000 11F000", "rest crash{x:0}"},
		"an inhibit that sticks":      {rest + strings.Repeat("001000 1s 101000 1s ", 31) + "200000 1s", "rest [Airbag.Test has told of an actuator test for over a minute] [<nil>]"},
		"an invalid state":            {rest + "070000 1s 170000 1s", `rest [says "Invalid"]`},
		"a gap in a latched signal":   {"010000 110000 200000 310000 470000 570000 2s 610000 710000", "crash-at-start{x:0} [does not come]"},
		"a second crash":              {rest + "0100E2 1100E2 200000 300000 410005 510005", "rest crash{x:-30} rest crash{x:5}"},
		"the peak, and then rollover": {rest + "0100E2 1100F0 2100D8 3100D8 4101F0 5101F0 610000", "rest crash{x:-30} {x:-40} {x:-40,rollover:true}"},
		"strays after a crash":        {rest + "0100E2 1100E2 21019C 30019C 41019C 51119C 61119C", "rest crash{x:-30}"},
		"delta-V that is unknown":     {rest + "010080 110080", "rest crash{}"},
		"a stray's data":              {rest + "01019C 100000 210005 310005", "rest crash{x:5}"},
		"data in another message":     {rest + "2#0100 010000 110000 200000 30007F 2#0A00 5s 2#1400", "rest crash{x:0,y:4} rest {x:0,y:36} [does not come]"},
		"old data":                    {"2#0A00 1s " + rest + "1s 010000 110000", "rest crash{x:0}"},
		"silence among other frames":  {rest + "1s 2#0000 800ms 2#0000 200ms 000000 200ms", "rest [does not come] [<nil>]"},
		"a bus that sleeps":           {rest + "4#01 10s 4#00 10s 4#04 1800ms 4#04 4#01 4#04 200ms", "rest ignition:false ignition:true ignition:false ignition:true [does not come]"},
		"seats":                       {"3#0001 3#0200 3#0302 3#0002", "{occupants:0} {occupants:3} {occupants:255}"},
		"seats after the ignition":    {"3#0300 4#04 3#0300", "{occupants:1} ignition:true {occupants:1}"},
		"speed":                       {"4#01 5#32 1s 5#F6 2s 3#0200 1s 5#7F 1s", "ignition:false speed:22.4 speed:4.5 {occupants:0}"},
	} {
		assert.Equal(t, c[1], play(t, testConfig(t), c[0]), name)
	}
}

func TestAnInhibitInAnotherMessage(t *testing.T) {
	cfg := Config{Crash: input(t, "Airbag.State"), Inhibit: input(t, "Extra.Test")}
	for name, c := range map[string][2]string{
		"on":                  {"2#0001 01 01 1s", ""},
		"off":                 {"2#0000 01 01", "crash-at-start{}"},
		"on, but heard late":  {"01 01 400ms 2#0001 1s", ""},
		"never heard":         {"01 01 00 00 1s", "crash-at-start{} rest"},
		"no longer heard":     {"2#0001 00 1s 00 1s 03 03", "rest crash{}"},
		"an invalid non-zero": {"2#0000 07 07", ""},
	} {
		assert.Equal(t, c[1], play(t, cfg, c[0]), name)
	}
}

func TestNamesThatMeanUnknown(t *testing.T) {
	for name := range strings.SplitSeq("Invalid,SNA,VCLEFT_SNA,SNAValue,N/A,not_available,NotAvailable,SIGNAL NOT AVAILABLE,Faulty,NoDataExists,"+
		"Not_Determined,Init,Initializing,Unknown,Error2,Systemfehler,nicht_verfuegbar,nicht verfügbar,ungültig,Sensor_defekt,Reserved", ",") {
		assert.True(t, meansUnknown(name), name)
	}
	for name := range strings.SplitSeq("None,Valid,Available,Default,No_Crash,kein_Crash,NoFault,no_Failure,kein_Fehler,No error,NotOccupied,Snap,Initiated,Off,", ",") {
		assert.False(t, meansUnknown(name), name)
	}
}

func TestAMisspeltValueLeavesTheOthers(t *testing.T) {
	state := input(t, "Airbag.State").Signal
	in, err := NewInput(state, "Frnt", "2")
	require.ErrorContains(t, err, `did you mean "Front"?`)
	assert.Equal(t, []int64{2}, in.Yes)
	in, _ = NewInput(state, "Frnt")
	assert.Nil(t, in, "with no list, every value but zero would be a crash")
}

// FuzzMonitor demands a cause for each crash.
func FuzzMonitor(f *testing.F) {
	cfg := testConfig(f)
	f.Add([]byte{1, 0x01, 0, 0, 1, 0x11, 0, 0, 0x83, 3, 1, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		var heard transcript
		m, now, causes := NewMonitor(cfg, &heard), time.Duration(0), 0
		for frame := range slices.Chunk(data, 4) {
			now += time.Duration(frame[0]>>4) * TickInterval
			_ = m.Tick(now, false)
			m.Frame(now, hal.CANFrame{ID: hal.CANID(frame[0] & 7), Data: frame[1:]})
			if len(frame) > 2 && frame[0]&7 == 1 && (frame[1]&15 == 1 || frame[1]&15 == 2) && frame[2]>>4%15 == 0 {
				causes++
			}
		}
		require.LessOrEqual(t, framesInARow*strings.Count(strings.Join(heard, ""), "crash"), causes)
	})
}
