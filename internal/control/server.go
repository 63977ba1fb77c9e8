// Package control serves the control socket. Each client has a goroutine of its
// own, and none can make the unit wait.
package control

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/api"
)

// Limits on clients.
const (
	maxRequest   = 16 << 10 // bytes in a line
	maxClients   = 64
	writeTimeout = 5 * time.Second
	acceptPause  = 100 * time.Millisecond // after running out of descriptors
)

// Unit is what the socket controls.
type Unit interface {
	Do(api.Request) api.Response
	// Watch delivers events until ctx ends, or closes the channel sooner if its
	// reader falls too far behind.
	Watch(ctx context.Context) <-chan api.Event
}

// Serve answers clients until ctx ends, and then closes the listener.
func Serve(ctx context.Context, listener net.Listener, unit Unit) {
	context.AfterFunc(ctx, func() { listener.Close() })
	var clients clientList
	var sessions sync.WaitGroup
	defer sessions.Wait()
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		s := &session{conn: conn, unit: unit, clients: &clients}
		clients.add(s)
		sessions.Go(func() {
			defer clients.remove(s)
			s.serve(ctx)
		})
	}
}

// clientList bounds the number of clients. A newcomer may be bringing a crash,
// so room is made for it by dropping whoever has been quiet the longest,
// preferably one that never said anything.
type clientList struct {
	mu       sync.Mutex
	sessions []*session // those that have not spoken first, then by when they last did
	unheard  int
}

func (l *clientList) add(s *session) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.sessions) == maxClients {
		l.sessions[0].conn.Close()
		l.drop(l.sessions[0])
	}
	l.sessions = slices.Insert(l.sessions, l.unheard, s)
	l.unheard++
}

func (l *clientList) heard(s *session) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.drop(s) {
		l.sessions = append(l.sessions, s)
	}
}

func (l *clientList) remove(s *session) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.drop(s)
}

func (l *clientList) drop(s *session) bool {
	i := slices.Index(l.sessions, s)
	if i < 0 {
		return false
	}
	if i < l.unheard {
		l.unheard--
	}
	l.sessions = slices.Delete(l.sessions, i, i+1)
	return true
}

// session is one client's connection.
type session struct {
	conn    net.Conn
	unit    Unit
	clients *clientList
}

func (s *session) serve(ctx context.Context) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { s.conn.Close() })

	lines := bufio.NewScanner(s.conn)
	lines.Buffer(nil, maxRequest)
	for lines.Scan() {
		line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")))
		if len(line) == 0 {
			continue
		}
		request, response := parseRequest(line)
		if response.OK {
			s.clients.heard(s)
			if request.Command == api.CommandWatch {
				s.watch(ctx)
				return
			}
			response = s.unit.Do(request)
		}
		if send(s.conn, response) != nil {
			return
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		_ = send(s.conn, api.Failure(api.CodeBadRequest, fmt.Sprintf("a request is at most %d bytes", maxRequest)))
	}
}

// watch sends events until the client has gone. One that has only closed its
// sending side, as a shell pipe does, is still there.
func (s *session) watch(ctx context.Context) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	events := s.unit.Watch(ctx)
	if send(s.conn, api.Success()) != nil {
		return
	}
	go func() {
		_, err := io.Copy(io.Discard, s.conn)
		if err == nil {
			_, err = s.conn.Write(nil)
		}
		if err != nil {
			stop()
		}
	}()
	for event := range events {
		if send(s.conn, event) != nil {
			return
		}
	}
}

func parseRequest(line []byte) (api.Request, api.Response) {
	var request api.Request
	err := json.Unmarshal(line, &request)
	typeErr, wrongType := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case request.Version > api.Version || request.Version < 0:
		return request, api.Failure(api.CodeBadVersion, fmt.Sprintf("this unit speaks version %d", api.Version))
	case wrongType && typeErr.Field != "":
		return request, api.Failure(api.CodeBadRequest, fmt.Sprintf("%s cannot be a %s", typeErr.Field, typeErr.Value))
	case err != nil:
		return request, api.Failure(api.CodeBadRequest, "a request is one JSON object on one line")
	}
	return request, api.Success()
}

func send[M api.Response | api.Event](conn net.Conn, message M) error {
	if err := conn.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	return json.NewEncoder(conn).Encode(message)
}
