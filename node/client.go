package node

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"os/user"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/socket"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Client reaches the node in one directory. It is safe for concurrent use.
//
// While a client holds the directory it answers other processes' calls, and it lets go when Serve asks.
type Client struct {
	dir, user string

	mu   sync.RWMutex // read-locked for as long as a call runs on held
	held *holder
}

// NewClient returns a client of the node in dir. The directory is created on first use.
func NewClient(dir string) *Client { return &Client{dir: dir, user: systemUser()} }

func systemUser() string {
	if name := os.Getenv("STEPMESH_USER"); name != "" {
		return name
	}
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return os.Getenv("USER")
}

// Close releases the directory if the client holds it, once the calls under way have ended.
func (c *Client) Close() error { return c.release(0) }

// release keeps the client from taking the directory back for a while, so that a process that waits for it wins.
func (c *Client) release(pause time.Duration) error {
	c.mu.RLock()
	if c.held != nil {
		c.held.node.federation.EndWaits()
	}
	c.mu.RUnlock()

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held == nil {
		return nil
	}
	err := c.held.close()
	c.held = nil
	time.Sleep(pause)
	return err
}

// Option attaches something to one call.
type Option func(*attachments)

type attachments struct{ op.Attachments }

func attach(options []Option) op.Attachments {
	var with attachments
	for _, option := range options {
		option(&with)
	}
	return with.Attachments
}

// WithFiles supplies the files that an operation such as Import reads.
func WithFiles(files fs.FS) Option { return func(a *attachments) { a.Files = files } }

// WithOutput receives the file that an operation such as Export writes.
func WithOutput(w io.Writer) Option { return func(a *attachments) { a.Output = w } }

// WithNotices receives warnings and progress, one at a time.
func WithNotices(receive func(Notice)) Option { return func(a *attachments) { a.Notices = receive } }

// Call runs the operation on the client's node.
func (o *Operation[Request, Result]) Call(
	ctx context.Context, client *Client, request Request, options ...Option,
) (result Result, err error) {
	with := attach(options)
	waiting := startWait(client.dir, func(warning string) {
		if with.Notices != nil {
			with.Notices(Notice{Warning: warning})
		}
	})
	for {
		if client.whileHeld(func(n *node) { result, err = o.invoke(ctx, n, localCall(client.user, with), request) }) {
			return result, err
		}
		if result, err = o.callHolder(ctx, client, request, with, waiting); !errors.Is(err, socket.ErrNoHolder) {
			return result, err
		}
		if err = client.tryToHold(); errors.Is(err, store.ErrLocked) {
			err = waiting.sleep(ctx)
		}
		if err != nil {
			return result, err
		}
	}
}

func (c *Client) whileHeld(run func(*node)) (ran bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if c.held != nil {
		run(c.held.node)
	}
	return c.held != nil
}

func (c *Client) tryToHold() (err error) {
	// A call that is running here must not be waited for: it may itself be waiting for this one.
	if !c.mu.TryLock() {
		return store.ErrLocked
	}
	defer c.mu.Unlock()
	if c.held == nil {
		log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelError}))
		c.held, err = hold(c.dir, log, func() error {
			rescue.Go(func() { _ = c.release(10 * lockPollInterval) })
			return nil
		})
	}
	return err
}

func (o *Operation[Request, Result]) callHolder(
	ctx context.Context, client *Client, request Request, with op.Attachments, waiting *wait,
) (result Result, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return result, err
	}
	streams := socket.Streams{Files: with.Files, Output: with.Output, Silent: waiting.nameHolder, Notice: func(data []byte) {
		var notice Notice
		if with.Notices != nil && json.Unmarshal(data, &notice) == nil {
			with.Notices(notice)
		}
	}}
	reply, err := socket.Call(ctx, client.dir, socket.Request{Operation: o.spec.Name, User: client.user, Body: body}, streams)
	if err != nil {
		return result, err
	}
	err = json.Unmarshal(reply, &result)
	return result, err
}
