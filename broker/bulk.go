package broker

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/rescue"
)

const chunksInFlight = 4

// Fetch gets the chunks numbered from first up to but not including end, a few at a time, and passes them to use in
// order. So after a break, the caller can go on from the first chunk that it lacks.
func Fetch(
	ctx context.Context, first, end int, get func(context.Context, int) ([]byte, error), use func([]byte) error,
) error {
	type fetched struct {
		data []byte
		err  error
	}
	ctx, cancel := context.WithCancel(ctx)
	var flying []chan fetched
	defer func() {
		cancel()
		for _, landing := range flying {
			<-landing
		}
	}()
	for next := first; next < end || len(flying) > 0; {
		for ; next < end && len(flying) < chunksInFlight; next++ {
			landing := make(chan fetched, 1)
			flying = append(flying, landing)
			number := next
			rescue.Go(func() {
				data, err := rescue.Value(func() ([]byte, error) { return get(ctx, number) })
				landing <- fetched{data, err}
			})
		}
		chunk := <-flying[0]
		if flying = flying[1:]; chunk.err == nil {
			chunk.err = use(chunk.data)
		}
		if chunk.err != nil {
			return chunk.err
		}
	}
	return nil
}

// Chunks returns how many chunks hold size bytes.
func Chunks(size int) int { return (size + ChunkSize - 1) / ChunkSize }

// Chunk returns one chunk of data, which is empty past the end.
func Chunk(data []byte, number int) []byte {
	if number < 0 || number >= Chunks(len(data)) {
		return nil
	}
	return data[number*ChunkSize : min(len(data), (number+1)*ChunkSize)]
}
