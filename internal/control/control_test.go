package control

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/client"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fakeUnit accepts everything but a hang-up, and shows what it was asked.
type fakeUnit struct {
	requests chan api.Request
	events   chan api.Event
}

func (u fakeUnit) Do(request api.Request) api.Response {
	u.requests <- request
	response := api.Success()
	switch request.Command {
	case api.CommandHangUp:
		return api.Failure(api.CodeRefused, "there is no call")
	case api.CommandStatus:
		response.Status = &api.Status{State: api.StateStandby}
	case api.CommandTrigger:
		response.Warning = "left out"
	}
	return response
}

func (u fakeUnit) Watch(ctx context.Context) <-chan api.Event {
	context.AfterFunc(ctx, func() { close(u.events) })
	return u.events
}

// socketPath is short, which a test's own folder need not be.
func socketPath(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "ivs")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return filepath.Join(dir, "ivs.sock")
}

func serve(t *testing.T) (client.Client, fakeUnit) {
	t.Helper()
	path, unit := socketPath(t), fakeUnit{make(chan api.Request, 100), make(chan api.Event, 1)}
	listener, err := Listen(path)
	require.NoError(t, err)
	var server sync.WaitGroup
	server.Go(func() { Serve(t.Context(), listener, unit) })
	t.Cleanup(server.Wait)
	return client.Client{Socket: path}, unit
}

func dial(t *testing.T, c client.Client) (net.Conn, func() api.Response) {
	t.Helper()
	conn, err := net.Dial("unix", c.Socket)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	lines := json.NewDecoder(conn)
	return conn, func() (response api.Response) {
		require.NoError(t, lines.Decode(&response))
		return response
	}
}

func TestClientReachesTheUnit(t *testing.T) {
	c, unit := serve(t)
	ctx, vehicle := t.Context(), api.Vehicle{Occupants: new(3), Rollover: new(false)}

	warning, err := c.Trigger(ctx, api.KindAutomatic, vehicle)
	require.NoError(t, err)
	assert.Equal(t, "left out", warning)
	require.NoError(t, c.Set(ctx, vehicle))
	require.NoError(t, c.Dial(ctx, "5550100"))
	require.NoError(t, c.Cancel(ctx))
	assert.Equal(t, &api.Error{Code: api.CodeRefused, Message: "there is no call"}, c.HangUp(ctx))
	status, err := c.Status(ctx)
	require.NoError(t, err)
	assert.Equal(t, api.StateStandby, status.State)

	for _, want := range []api.Request{
		{Command: api.CommandTrigger, Kind: api.KindAutomatic, Vehicle: vehicle},
		{Command: api.CommandSet, Vehicle: vehicle},
		{Command: api.CommandDial, Number: "5550100"},
		{Command: api.CommandCancel},
	} {
		want.Version = api.Version
		assert.Equal(t, want, <-unit.requests)
	}
}

func TestWatchDeliversEventsUntilItsContextEnds(t *testing.T) {
	c, unit := serve(t)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	events, err := c.Watch(ctx)
	require.NoError(t, err)

	unit.events <- api.Event{Event: api.EventConnected, Domain: api.DomainIMS}
	event, err := events.Next()
	require.NoError(t, err)
	assert.Equal(t, api.Event{Event: api.EventConnected, Domain: api.DomainIMS}, event)

	stop()
	_, err = events.Next()
	require.ErrorIs(t, err, context.Canceled)
	_, open := <-unit.events
	assert.False(t, open, "the unit is told that the watcher has gone")
}

func TestBadLinesAreAnsweredAndTheConnectionGoesOn(t *testing.T) {
	c, _ := serve(t)
	conn, next := dial(t, c)
	for line, want := range map[string]*api.Error{
		"status":                              {Code: api.CodeBadRequest, Message: "a request is one JSON object on one line"},
		`{"version":2,"command":"status"}`:    {Code: api.CodeBadVersion, Message: "this unit speaks version 1"},
		`{"command":"dial","number":5550100}`: {Code: api.CodeBadRequest, Message: "number cannot be a number"},
		"\ufeff" + `{"command":"status"}`:     nil,
		`{"command":"status","later":true}`:   nil,
	} {
		_, err := io.WriteString(conn, "\r\n"+line+"\r\n")
		require.NoError(t, err)
		assert.Equal(t, want, next().Error, line)
	}
}

func TestOversizedRequestIsRefused(t *testing.T) {
	c, _ := serve(t)
	conn, next := dial(t, c)
	_, _ = io.WriteString(conn, strings.Repeat("x", 10*maxRequest)) // cut short by the refusal
	assert.Equal(t, "a request is at most 16384 bytes", next().Error.Message)
}

func TestIdleClientsCannotKeepATriggerOrAWatcherOut(t *testing.T) {
	c, unit := serve(t)
	events, err := c.Watch(t.Context())
	require.NoError(t, err)
	defer events.Close()
	first, _ := dial(t, c)
	for range 2 * maxClients {
		dial(t, c)
	}

	_, err = c.Trigger(t.Context(), api.KindManual, api.Vehicle{})
	require.NoError(t, err)
	_, err = bufio.NewReader(first).ReadByte()
	require.ErrorIs(t, err, io.EOF)
	unit.events <- api.Event{Event: api.EventTriggered}
	_, err = events.Next()
	require.NoError(t, err)
}

func TestSocketIsForOwnerAndGroupOnly(t *testing.T) {
	c, _ := serve(t)
	info, err := os.Stat(c.Socket)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o660), info.Mode().Perm())
}

func TestListenReplacesOnlyAStaleSocket(t *testing.T) {
	path := socketPath(t)
	old, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	require.NoError(t, err)
	_, err = Listen(path)
	require.ErrorIs(t, err, ErrInUse)

	old.SetUnlinkOnClose(false)
	require.NoError(t, old.Close())
	listener, err := Listen(path)
	require.NoError(t, err)
	require.NoError(t, listener.Close())

	require.NoError(t, os.WriteFile(path, []byte("notes"), 0o600))
	_, err = Listen(path)
	require.ErrorContains(t, err, "is not a socket")
}

func FuzzRequest(f *testing.F) {
	f.Add([]byte(`{"version":1,"command":"trigger","kind":"automatic","vehicle":{"occupants":2,"rollover":true}}`))
	f.Fuzz(func(t *testing.T, line []byte) {
		request, response := parseRequest(line)
		require.Equal(t, response.OK, response.Error == nil)
		if response.OK {
			again, err := json.Marshal(request)
			require.NoError(t, err)
			reread, _ := parseRequest(again)
			require.Equal(t, request, reread)
		}
	})
}
