package rpc

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stepmesh/stepmesh/internal/rescue"
)

// moved is the outcome of one round trip of a transfer.
type moved struct {
	size int
	data []byte
	took time.Duration // 0 if it says nothing of the link
}

// mover sends or fetches up to size bytes from an offset.
type mover func(ctx context.Context, offset, size int) (moved, error)

// pump moves the bytes from start to end in pieces, as many at once as the pacer allows, and passes them to use in order.
func (c *call) pump(ctx context.Context, pace *pacer, start, end int, use func([]byte) error, move mover) error {
	group, ctx := errgroup.WithContext(ctx)
	landings := make(chan chan []byte, maxPiecesInFlight)
	group.Go(rescue.Checked(func() error {
		defer close(landings)
		for offset := start; offset < end; {
			landing := make(chan []byte, 1)
			select {
			case landings <- landing:
			case <-ctx.Done():
				return c.newWait().interrupted(ctx)
			}
			size, err := c.takeTurn(ctx, pace, min(end-offset, c.pieceRoom()))
			if err != nil {
				return err
			}
			from := offset
			group.Go(rescue.Checked(func() error {
				piece, err := rescue.Value(func() (moved, error) { return moveWhole(ctx, move, from, size) })
				pace.give(size, piece.took, time.Now())
				if err == nil {
					landing <- piece.data
				}
				return err
			}))
			offset += size
		}
		return nil
	}))
	group.Go(rescue.Checked(func() error {
		for landing := range landings {
			select {
			case <-ctx.Done():
				return c.newWait().interrupted(ctx)
			case data := <-landing:
				if err := use(data); err != nil {
					return err
				}
			}
		}
		return nil
	}))
	return group.Wait()
}

// takeTurn waits until the pacer has room, and returns the size of the next piece.
func (c *call) takeTurn(ctx context.Context, pace *pacer, most int) (int, error) {
	t := pace.request(most, time.Now())
	if err := c.newWait().until(ctx, t.granted); err != nil {
		pace.withdraw(t, time.Now())
		return 0, err
	}
	return t.size, nil
}

func (c *call) pieceRoom() int {
	if s := c.contact.heldSession(); s != nil {
		return c.endpoint.room(s.peerPayload)
	}
	return min(smallestPiece, c.endpoint.room(0))
}

// moveWhole asks again for the rest of a piece that came short, as it does when the peer's broker takes less than before.
func moveWhole(ctx context.Context, move mover, offset, size int) (moved, error) {
	whole, err := move(ctx, offset, size)
	for err == nil && whole.size < size {
		var more moved
		more, err = move(ctx, offset+whole.size, size-whole.size)
		whole.size, whole.data = whole.size+more.size, append(whole.data, more.data...)
	}
	return whole, err
}
