package modem

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestClassify(t *testing.T) {
	list := func(c Category) NumberList { return NewNumberList(EmergencyNumber{"133", c}) }
	for name, c := range map[string]struct {
		status Status
		number string
		want   Class
	}{
		"fixed":                   {Status{SIM: SIMReady}, "9-1-1", Class{Emergency: true}},
		"fixed without a SIM":     {Status{}, "999", Class{Emergency: true}},
		"not fixed with one":      {Status{SIM: SIMReady}, "999", Class{}},
		"longer":                  {Status{}, "1120", Class{}},
		"one service":             {Status{SIMNumbers: list(Fire)}, "133", Class{true, Fire, false}},
		"several":                 {Status{SIMNumbers: list(Fire | Ambulance)}, "133", Class{true, Fire | Ambulance, false}},
		"network alone":           {Status{NetworkNumbers: list(Fire | Marine)}, "133", Class{true, Fire | Marine, true}},
		"both agree in part":      {Status{SIMNumbers: list(Marine), NetworkNumbers: list(Fire | Marine)}, "133", Class{true, Marine, true}},
		"clash":                   {Status{SIMNumbers: list(Police), NetworkNumbers: list(Fire)}, "133", Class{true, Fire, true}},
		"eCall bits are not used": {Status{SIMNumbers: list(ManualECall)}, "133", Class{Emergency: true}},
	} {
		require.Equal(t, c.want, c.status.Classify(c.number), name)
	}
}

func TestBenchGuardGoesByTheText(t *testing.T) {
	for _, command := range []string{
		"ATD112;", "atd 911", "ATD112@64,#;", "ATD#31#112;", "ATD5550100;D112;", "ATD1-1-2;", "ATD>1;",
		"AT+CECALL=0", "AT+QECALL=1,1,1", "AT^ECLSTART=1,1", "AT+QPCMV=0;D112;",
		`AT+CGDCONT=2,"IP","",,0,0,0,1`, `AT+CGDCONT=2,"IP","sos.mnc001.mcc001.gprs"`,
		"AT+CGACT=1,3", "AT+CGACT=1", "AT+CGACT=1,2,3",
	} {
		require.False(t, safeOnBench(command, Status{}, 2), command)
	}
	for _, command := range []string{"ATD+495550100;", `AT+CGDCONT=2,"IPV4V6","ims",,0,0,0,0,1,1`, "AT+CGACT=1,2", "AT+CGACT?", "AT+CLCC"} {
		require.True(t, safeOnBench(command, Status{}, 2), command)
	}
}

func TestValidate(t *testing.T) {
	require.NoError(t, Config{Port: "p"}.Validate())
	for says, config := range map[string]Config{
		"port":       {},
		"negative":   {Port: "p", Baud: -1},
		"PIN":        {Port: "p", PIN: "12a4"},
		"APN":        {Port: "p", IMSAPN: `ims","x`},
		"quectel":    {Port: "p", Dialect: "telit"},
		"indication": {Port: "p", ECallIndication: "yes"},
		"route":      {Port: "p", Audio: "usb"},
	} {
		require.ErrorContains(t, config.Validate(), says)
	}
}

func FuzzCleanNumber(f *testing.F) {
	for _, seed := range []string{"+49 (30) 12\u201134", "\u202a112\u202c", "1;\rATZ", "*#06#", "١١٢"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, number string) {
		if clean, err := CleanNumber(number); err == nil {
			require.Regexp(t, `\A\+?[0-9]{1,20}\z`, clean)
			require.False(t, Status{}.Classify(number).Emergency && safeOnBench(plain(clean).command, Status{}, 0))
		}
	})
}

func TestPanicCostsOnlyItsTask(t *testing.T) {
	d := newDriver(nil, Config{}, nil, nil)
	require.Panics(t, d.sim.readState, "there is no port")
	require.NotPanics(t, func() { d.runTask(taskSIMState) })
}
