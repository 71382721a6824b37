package node

import (
	"context"
	"iter"
)

// Instances yields every instance that matches a request, page after page, all from one version. The request's Limit
// bounds the whole.
func Instances(
	ctx context.Context, client *Client, request QueryRequest, options ...Option,
) iter.Seq2[Instance, error] {
	return func(yield func(Instance, error) bool) {
		for next := request; ; {
			page, err := Query.Call(ctx, client, next, options...)
			if err != nil {
				yield(Instance{}, err)
				return
			}
			if notify := attach(options).Notices; page.Warning != "" && notify != nil {
				notify(Notice{Warning: page.Warning})
			}
			for _, in := range page.Instances {
				if !yield(in, nil) {
					return
				}
			}
			if page.Next <= next.From || next.Limit > 0 && page.Count >= next.Limit {
				return
			}
			next.Target, next.From = next.AtVersion(page.Version), page.Next
			next.Limit = max(next.Limit-page.Count, 0)
		}
	}
}
