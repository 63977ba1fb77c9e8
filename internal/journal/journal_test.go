package journal

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"maps"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal/mock"
)

var noon = time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)

func incidentNumber(id uint8) Incident {
	return Incident{
		Record: ecallsm.Record{
			Kind: ecallsm.Automatic, MessageID: id, Delivered: true,
			RetryLeft: 2 * time.Minute, T9Left: time.Hour, T10Left: 12 * time.Hour, RetentionLeft: 12*time.Hour + 30*time.Minute,
		},
		MSD:   []byte{0x03, 0x24, id},
		Saved: Moment{Boot: "first", Uptime: 90 * time.Second, System: noon.Add(time.Second), GNSS: noon},
	}
}

func storageWith(t *testing.T, name string, data []byte) *mock.Storage {
	t.Helper()
	storage := new(mock.Storage)
	require.NoError(t, storage.WriteFile(name, data))
	return storage
}

func names(storage *mock.Storage) []string { return slices.Sorted(maps.Keys(storage.Files())) }

// The file must never change: it is what a released version wrote.
func TestVersion1OpensWhole(t *testing.T) {
	stored, err := os.ReadFile("testdata/version1")
	require.NoError(t, err)
	incident, found, err := Load(storageWith(t, recordFile, stored))
	require.NoError(t, err)
	assert.True(t, found)
	assert.Equal(t, incidentNumber(1), incident)
}

func TestUnknownDatesStayUnknown(t *testing.T) {
	storage, want := new(mock.Storage), incidentNumber(1)
	want.Saved = Moment{}
	require.NoError(t, Save(storage, want))
	got, _, err := Load(storage)
	require.NoError(t, err)
	assert.Equal(t, want, got)
}

func TestEmptyStoreHasNoIncident(t *testing.T) {
	_, found, err := Load(new(mock.Storage))
	require.NoError(t, err)
	assert.False(t, found)
}

func TestCutAtEveryStepOfASaveLeavesTheOldOrTheNew(t *testing.T) {
	seen := map[uint8]int{}
	for steps, saved := 0, false; !saved; steps++ {
		storage := new(mock.Storage)
		require.NoError(t, Save(storage, incidentNumber(1)))
		storage.CutPowerAfter(steps)
		saved = Save(storage, incidentNumber(2)) == nil
		storage.Fail(nil)

		incident, found, err := Load(storage)
		require.NoError(t, err, "cut after %d steps", steps)
		require.True(t, found, "cut after %d steps", steps)
		require.Equal(t, incidentNumber(incident.Record.MessageID), incident)
		require.Equal(t, []string{recordFile}, names(storage), "cut after %d steps", steps)
		seen[incident.Record.MessageID]++
	}
	assert.Greater(t, seen[1], 200, "a cut at each byte")
	assert.Equal(t, 2, seen[2], "before the rename and after it")
}

func TestCutDuringErasureNeverUncoversAnOlderRecord(t *testing.T) {
	newer, err := encode(incidentNumber(2))
	require.NoError(t, err)
	for steps, erased := 0, false; !erased; steps++ {
		storage := new(mock.Storage)
		require.NoError(t, Save(storage, incidentNumber(1)))
		require.NoError(t, storage.WriteFile(spareFile, newer))
		storage.CutPowerAfter(steps)
		erased = Erase(storage) == nil
		storage.Fail(nil)

		incident, found, err := Load(storage)
		require.NoError(t, err)
		assert.Equal(t, !erased, found)
		assert.NotEqual(t, uint8(1), incident.Record.MessageID)
	}
}

func TestEveryFlippedBitIsCaught(t *testing.T) {
	good, err := encode(incidentNumber(1))
	require.NoError(t, err)
	for bit := range 8 * len(good) {
		bad := bytes.Clone(good)
		bad[bit/8] ^= 1 << (bit % 8)
		_, err := decode(bad)
		require.ErrorIs(t, err, ErrCorrupt, "bit %d", bit)
	}
}

func TestCorruptionIsNamed(t *testing.T) {
	for want, data := range map[string]string{
		"it has no header":             "",
		"it is not of version 1":       "ecall-incident 2 00000000\n",
		"its checksum is wrong":        "ecall-incident 1 00000000\n{}",
		"a field is malformed":         withHeader([]byte(`{"msd":"0x"}`)),
		"it is longer than 4096 bytes": string(make([]byte, 10*maxRecordSize)),
	} {
		_, found, err := Load(storageWith(t, recordFile, []byte(data)))
		assert.False(t, found)
		assert.EqualError(t, err, "the incident record is corrupt: "+want)
	}
}

func withHeader(body []byte) string {
	return fmt.Sprintf("ecall-incident 1 %08x\n%s", crc32.ChecksumIEEE(body), body)
}

func TestProbeFindsAStoreThatCannotBeWritten(t *testing.T) {
	storage := new(mock.Storage)
	require.NoError(t, Save(storage, incidentNumber(1)))
	require.NoError(t, Probe(storage))
	for _, fault := range []error{mock.ErrFull, mock.ErrReadOnly} {
		storage.Fail(fault)
		require.ErrorIs(t, Probe(storage), fault)
		assert.Equal(t, []string{recordFile}, names(storage))
	}
}

func TestKeeperSkipsWhatIsOvertakenAndFinishesAtClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		storage, writes := new(mock.Storage), 0
		storage.SetDelay(time.Second)
		keeper := NewKeeper(storage, Listener{Outcome: func(error) { writes++ }})
		time.Sleep(time.Minute)
		synctest.Wait()
		writes = 0
		start := time.Now()
		for id := range uint8(10) {
			keeper.Save(incidentNumber(id))
			synctest.Wait()
		}
		assert.Zero(t, time.Since(start), "Save waited for the medium")
		keeper.Close()

		incident, _, err := Load(storage)
		require.NoError(t, err)
		assert.Equal(t, incidentNumber(9), incident)
		assert.Equal(t, 2, writes)
	})
}

func TestKeeperRepeatsAWriteUntilTheStoreIsMended(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		storage, outcomes := new(mock.Storage), make(chan error, 8)
		require.NoError(t, Save(storage, incidentNumber(1)))
		var found Incident
		keeper := NewKeeper(storage, Listener{Found: func(in Incident) { found = in }, Outcome: func(err error) { outcomes <- err }})
		defer keeper.Close()
		require.NoError(t, <-outcomes)
		assert.Equal(t, incidentNumber(1), found)

		storage.Fail(mock.ErrReadOnly)
		keeper.Erase()
		require.ErrorIs(t, <-outcomes, mock.ErrReadOnly)
		storage.Fail(nil)
		require.NoError(t, <-outcomes)
		assert.Empty(t, storage.Files())
	})
}

func TestElapsedTimeAndItsEvidence(t *testing.T) {
	later, wrong := noon.Add(2*time.Hour), noon.AddDate(3, 0, 0)
	right := Moment{Boot: "a", Uptime: time.Minute, System: noon, GNSS: noon}
	for name, c := range map[string]struct {
		from, to Moment
		elapsed  time.Duration
		evidence Evidence
	}{
		"one boot, whatever the dates": {right, Moment{Boot: "a", Uptime: 3 * time.Minute, System: wrong}, 2 * time.Minute, Certain},
		"GNSS over the system's clock": {right, Moment{Boot: "b", System: wrong, GNSS: later}, 2 * time.Hour, Certain},
		"a clock that was right":       {right, Moment{Boot: "b", System: later}, 2 * time.Hour, Likely},
		"a clock that was wrong":       {Moment{System: wrong, GNSS: noon}, Moment{System: wrong.Add(time.Hour)}, 0, NoEvidence},
		"a clock never checked":        {Moment{System: noon}, Moment{System: later}, 0, NoEvidence},
		"a clock that went back":       {right, Moment{Boot: "b", System: noon.Add(-time.Hour)}, 0, NoEvidence},
		"no clock":                     {right, Moment{Boot: "b"}, 0, NoEvidence},
	} {
		elapsed, evidence := c.to.Since(c.from)
		assert.Equal(t, c.elapsed, elapsed, name)
		assert.Equal(t, c.evidence, evidence, name)
	}
}

func FuzzRecord(f *testing.F) {
	good, err := encode(incidentNumber(1))
	require.NoError(f, err)
	_, body, _ := bytes.Cut(good, []byte("\n"))
	f.Add(good)
	f.Add(body)
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, record := range [][]byte{data, []byte(withHeader(data))} {
			incident, err := decode(record)
			if err != nil {
				require.ErrorIs(t, err, ErrCorrupt)
				continue
			}
			_, err = encode(incident)
			require.NoError(t, err)
		}
	})
}
