package journal

import (
	"bytes"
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
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/msd"
)

var noon = time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)

// version1 is what testdata/version1 holds. Its MSD is too short to be read.
var version1 = incident.Stored{
	Incident: incident.Record{
		Calls: ecallsm.Record{
			Kind: ecallsm.Automatic, MessageID: 1, Delivered: true, Reached: true,
			RetryLeft: 2 * time.Minute, T9Left: time.Hour, T10Left: 12 * time.Hour, RetentionLeft: 12*time.Hour + 30*time.Minute,
		},
		Saved:    incident.Moment{Boot: "first", Uptime: 90 * time.Second, System: noon.Add(time.Second), True: noon},
		Accepted: true,
	},
	Vehicle: incident.Memory{Latched: incident.Wire},
}

var parked = msd.Location{Latitude: 173_293_920, Longitude: -41_672_160, Direction: 45}

// numbered has something in every field.
func numbered(id uint8) incident.Stored {
	stored := version1
	r := &stored.Incident
	r.Calls.MessageID, r.Calls.Displaces, r.Calls.Category = id, true, ecallsm.Ambulance
	r.MSD = msd.Message{Version: 2, Identifier: id, VehicleType: msd.M1, Location: parked}
	r.Age, r.Dated, r.IgnitionOff, r.SwitchedOn = msd.Some(time.Minute), true, true, true
	stored.Vehicle = incident.Memory{Latched: incident.Wire | incident.Bus, Parked: parked}
	return stored
}

func storageWith(t *testing.T, name string, data []byte) *mock.Storage {
	t.Helper()
	storage := new(mock.Storage)
	require.NoError(t, storage.WriteFile(name, data))
	return storage
}

func names(storage *mock.Storage) []string { return slices.Sorted(maps.Keys(storage.Files())) }

func mustLoad(t *testing.T, storage *mock.Storage) incident.Stored {
	t.Helper()
	stored, err := Load(storage)
	require.NoError(t, err)
	return stored
}

// The file must never change: it is what a released version wrote.
func TestVersion1OpensWhole(t *testing.T) {
	data, err := os.ReadFile("testdata/version1")
	require.NoError(t, err)
	assert.Equal(t, version1, mustLoad(t, storageWith(t, incidentFile.name, data)))
}

func TestWhatIsSavedIsLoaded(t *testing.T) {
	undated := numbered(1)
	undated.Incident.Saved, undated.Incident.Age = incident.Moment{}, msd.Optional[time.Duration]{}
	storage := new(mock.Storage)
	for _, want := range []incident.Stored{numbered(1), undated, {Vehicle: undated.Vehicle}, version1, {}} {
		require.NoError(t, Save(storage, want, nil))
		assert.Equal(t, want, mustLoad(t, storage))
	}
	assert.Empty(t, names(storage))
}

// cutAtEveryStep returns all that a cut in a save can leave.
func cutAtEveryStep(t *testing.T, held, wanted incident.Stored) map[incident.Stored]int {
	seen := map[incident.Stored]int{}
	for steps, saved := 0, false; !saved; steps++ {
		storage := new(mock.Storage)
		require.NoError(t, Save(storage, held, nil))
		storage.CutPowerAfter(steps)
		saved = Save(storage, wanted, &held) == nil
		storage.Fail(nil)
		seen[mustLoad(t, storage)]++
		require.Subset(t, []string{incidentFile.name, vehicleFile.name}, names(storage), "cut after %d steps", steps)
	}
	return seen
}

func TestCutAtEveryStepOfASaveLeavesTheOldOrTheNew(t *testing.T) {
	atRest := incident.Stored{Vehicle: incident.Memory{Parked: parked}}
	for name, change := range map[string][2]incident.Stored{
		"an update":                    {numbered(1), numbered(2)},
		"a crash and its latch":        {atRest, numbered(1)},
		"the latch outlives the crash": {numbered(1), {Vehicle: numbered(1).Vehicle}},
		"the ignition is switched off": {{}, atRest},
	} {
		seen := cutAtEveryStep(t, change[0], change[1])
		assert.Len(t, seen, 2, name)
		assert.Greater(t, seen[change[0]], 50, "%s: a cut at each byte", name)
		assert.Positive(t, seen[change[1]], name)
	}
}

func TestCutDuringErasureNeverUncoversAnOlderRecord(t *testing.T) {
	for steps, erased := 0, false; !erased; steps++ {
		storage := new(mock.Storage)
		require.NoError(t, Save(storage, numbered(1), nil))
		require.NoError(t, storage.WriteFile(incidentFile.spare(), incidentFile.frame(encodeIncident(numbered(2)))))
		storage.CutPowerAfter(steps)
		erased = Save(storage, incident.Stored{}, nil) == nil
		storage.Fail(nil)
		id := mustLoad(t, storage).Incident.Calls.MessageID
		assert.True(t, id == 2 && !erased || id == 0, "message %d after %d steps", id, steps)
	}
}

func TestEveryFlippedBitIsCaught(t *testing.T) {
	good := incidentFile.frame(encodeIncident(numbered(1)))
	for bit := range 8 * len(good) {
		bad := bytes.Clone(good)
		bad[bit/8] ^= 1 << (bit % 8)
		_, _, err := incidentFile.unframe(bad)
		require.ErrorIs(t, err, ErrCorrupt, "bit %d", bit)
	}
}

func TestACorruptFileIsNamedAndErasedAndTheOtherKept(t *testing.T) {
	for want, data := range map[string][]byte{
		"it has no header":             {},
		"it is of no version up to 2":  []byte("ecall-incident 3 00000000\n"),
		"its checksum is wrong":        []byte("ecall-incident 1 00000000\n{}"),
		"a field is malformed":         incidentFile.frame([]byte(`{"msd":"0x"}`)),
		"it is longer than 4096 bytes": make([]byte, 10*incidentFile.maxSize),
	} {
		storage, vehicle := storageWith(t, incidentFile.name, data), incident.Stored{Vehicle: numbered(1).Vehicle}
		require.NoError(t, vehicleFile.write(storage, encodeVehicle(vehicle)))
		stored, err := Load(storage)
		assert.EqualError(t, err, "the incident record is corrupt: "+want)
		assert.Equal(t, vehicle, stored)
		assert.Equal(t, []string{vehicleFile.name}, names(storage))
	}
}

func TestTheLastGoodConfigOutlivesACutAndIsOnlyForItsPath(t *testing.T) {
	const path = "/etc/ivs/ivs.toml"
	for steps, saved := 0, false; !saved; steps++ {
		storage := new(mock.Storage)
		require.NoError(t, SaveConfig(storage, path, []byte("old")))
		storage.CutPowerAfter(steps)
		saved = SaveConfig(storage, path, []byte("new")) == nil
		storage.Fail(nil)
		require.Contains(t, []string{"old", "new"}, string(LoadConfig(storage, path)))
		require.Nil(t, LoadConfig(storage, "/etc/ivs/bench.toml"))
	}
}

func TestProbeFindsAStoreThatCannotBeWritten(t *testing.T) {
	storage := new(mock.Storage)
	require.NoError(t, Save(storage, version1, nil))
	require.NoError(t, Probe(storage))
	for _, fault := range []error{mock.ErrFull, mock.ErrReadOnly} {
		storage.Fail(fault)
		require.ErrorIs(t, Probe(storage), fault)
		assert.Equal(t, []string{incidentFile.name}, names(storage))
	}
}

func TestKeeperSkipsWhatIsOvertakenAndFinishesAtClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		storage, writes := new(mock.Storage), 0
		storage.SetDelay(100 * time.Millisecond)
		keeper := NewKeeper(storage, Listener{Found: func(incident.Stored) {}, Outcome: func(error) { writes++ }})
		time.Sleep(time.Minute)
		synctest.Wait()
		writes = 0
		start := time.Now()
		for id := range uint8(10) {
			keeper.Save(numbered(id + 1))
			synctest.Wait()
		}
		assert.Zero(t, time.Since(start), "Save waited for the medium")
		keeper.Close()
		assert.Equal(t, numbered(10), mustLoad(t, storage))
		assert.LessOrEqual(t, writes, 3)
	})
}

func TestKeeperRepeatsAWriteUntilTheStoreIsMended(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		storage, outcomes := new(mock.Storage), make(chan error, 8)
		require.NoError(t, Save(storage, numbered(1), nil))
		var found incident.Stored
		keeper := NewKeeper(storage, Listener{Found: func(in incident.Stored) { found = in }, Outcome: func(err error) { outcomes <- err }})
		defer keeper.Close()
		require.NoError(t, <-outcomes)
		assert.Equal(t, numbered(1), found)

		storage.Fail(mock.ErrReadOnly)
		keeper.Save(incident.Stored{})
		require.ErrorIs(t, <-keeper.Saved(), mock.ErrReadOnly)
		storage.Fail(nil)
		time.Sleep(retryPause + time.Second)
		assert.Empty(t, storage.Files())
	})
}

func FuzzRecord(f *testing.F) {
	f.Add(incidentFile.frame(encodeIncident(numbered(1))))
	f.Add(encodeIncident(numbered(1)))
	f.Add(encodeVehicle(numbered(1)))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range []file{incidentFile, vehicleFile} {
			for _, content := range [][]byte{data, file.frame(data)} {
				storage := storageWith(t, file.name, content)
				stored, err := Load(storage)
				if err != nil {
					require.ErrorIs(t, err, ErrCorrupt)
				}
				require.NoError(t, Save(storage, stored, nil))
			}
		}
	})
}
