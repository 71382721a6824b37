package webhooks

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
)

var Post = post

func (svc *Service) Save(ctx context.Context, hook api.Webhook) { svc.saveWebhook(ctx, hook) }
