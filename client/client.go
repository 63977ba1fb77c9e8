// Package client talks to a running unit over its control socket, for programs
// such as a crash controller or a dashboard.
package client

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/ecall/ecall/api"
)

// Client addresses a unit by the path of its socket. It connects for each call,
// so it outlives a restart of the unit and is safe for concurrent use. A request
// that the unit turns down gives an *api.Error.
type Client struct {
	Socket string
}

// Trigger starts an eCall and returns once it is accepted. Vehicle data that is
// out of range does not stop the call: it is left out, and named in warning.
func (c Client) Trigger(ctx context.Context, kind api.Kind, vehicle api.Vehicle) (warning string, err error) {
	response, err := c.do(ctx, api.Request{Command: api.CommandTrigger, Kind: kind, Vehicle: vehicle})
	return response.Warning, err
}

// Cancel calls off a manual eCall that has not connected.
func (c Client) Cancel(ctx context.Context) error {
	_, err := c.do(ctx, api.Request{Command: api.CommandCancel})
	return err
}

// Dial starts an ordinary or emergency voice call.
func (c Client) Dial(ctx context.Context, number string) error {
	_, err := c.do(ctx, api.Request{Command: api.CommandDial, Number: number})
	return err
}

// HangUp ends a call, unless it is an eCall: those the PSAP ends.
func (c Client) HangUp(ctx context.Context) error {
	_, err := c.do(ctx, api.Request{Command: api.CommandHangUp})
	return err
}

// Set updates the vehicle data. If any of it is wrong, none is taken.
func (c Client) Set(ctx context.Context, vehicle api.Vehicle) error {
	_, err := c.Update(ctx, vehicle)
	return err
}

// Update is Set, and also returns what the MSD will not be able to tell truly.
func (c Client) Update(ctx context.Context, vehicle api.Vehicle) (warning string, err error) {
	response, err := c.do(ctx, api.Request{Command: api.CommandSet, Vehicle: vehicle})
	return response.Warning, err
}

// MSD returns the open incident's MSD, encoded. The unit refuses if none is open.
func (c Client) MSD(ctx context.Context) ([]byte, error) {
	response, err := c.do(ctx, api.Request{Command: api.CommandMSD})
	if err != nil {
		return nil, err
	}
	return hex.DecodeString(response.MSD)
}

// Status returns the unit's state.
func (c Client) Status(ctx context.Context) (api.Status, error) {
	response, err := c.do(ctx, api.Request{Command: api.CommandStatus})
	if err != nil {
		return api.Status{}, err
	}
	if response.Status == nil {
		return api.Status{}, errors.New("the unit's response has no status")
	}
	return *response.Status, nil
}

// Watch subscribes to the unit's events. None that happens after it has
// returned is missed. The subscription ends with ctx, or when it is closed.
func (c Client) Watch(ctx context.Context) (*Subscription, error) {
	conn, _, err := c.open(ctx, api.Request{Command: api.CommandWatch})
	if err != nil {
		return nil, err
	}
	return &Subscription{conn}, nil
}

// Subscription is a stream of events.
type Subscription struct {
	conn *connection
}

// Next waits for an event. It gives io.EOF once the unit has closed the stream.
func (s *Subscription) Next() (api.Event, error) {
	var event api.Event
	err := s.conn.lines.Decode(&event)
	return event, s.conn.explain(err)
}

// Close ends the subscription.
func (s *Subscription) Close() error { return s.conn.close() }

func (c Client) do(ctx context.Context, request api.Request) (api.Response, error) {
	conn, response, err := c.open(ctx, request)
	if err != nil {
		return response, err
	}
	_ = conn.close() // the response is in hand
	return response, nil
}

// open sends a request on a new connection and reads the response.
func (c Client) open(ctx context.Context, request api.Request) (*connection, api.Response, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "unix", c.Socket)
	if err != nil {
		return nil, api.Response{}, fmt.Errorf("cannot reach the unit: %w", err)
	}
	conn := &connection{ctx: ctx, socket: socket, lines: json.NewDecoder(socket)}
	conn.release = context.AfterFunc(ctx, func() { socket.Close() })

	response, err := conn.exchange(request)
	if err != nil {
		_ = conn.close() // err says more
		return nil, response, err
	}
	return conn, response, nil
}

type connection struct {
	ctx     context.Context
	socket  net.Conn
	lines   *json.Decoder
	release func() bool
}

func (c *connection) exchange(request api.Request) (api.Response, error) {
	var response api.Response
	request.Version = api.Version
	err := json.NewEncoder(c.socket).Encode(request)
	if err == nil {
		err = c.lines.Decode(&response)
	}
	switch {
	case errors.Is(err, io.EOF):
		return response, errors.New("the unit closed the connection without a response")
	case err != nil:
		return response, fmt.Errorf("no response from the unit: %w", c.explain(err))
	case response.Error != nil:
		return response, response.Error
	case !response.OK:
		return response, errors.New("the unit's response is not of this protocol")
	}
	return response, nil
}

// explain names the context when that is what closed the socket.
func (c *connection) explain(err error) error {
	if err != nil && c.ctx.Err() != nil {
		return c.ctx.Err()
	}
	return err
}

func (c *connection) close() error {
	c.release()
	return c.socket.Close()
}
