package node

import (
	"context"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Spans and metrics name operations, outcomes and companies. They never hold product data, nor the text of an error.
// The names are constants, so no instrument can fail to be made.
var (
	tracer = otel.Tracer("stepmesh")
	meter  = otel.Meter("stepmesh")

	requestCount, _    = meter.Int64Counter("stepmesh.requests", metric.WithDescription("Requests by side, operation and outcome"))
	refusalCount, _    = meter.Int64Counter("stepmesh.refusals", metric.WithDescription("Partners' requests that were refused"))
	requestDuration, _ = meter.Float64Histogram("stepmesh.request.duration", metric.WithUnit("s"),
		metric.WithExplicitBucketBoundaries(.0005, .002, .01, .05, .25, 1, 5, 30))
	pulledBytes, _    = meter.Int64Counter("stepmesh.replication.received", metric.WithUnit("By"))
	replicationLag, _ = meter.Float64Histogram("stepmesh.replication.lag", metric.WithUnit("s"),
		metric.WithDescription("From a version's commit to its arrival in a pulled copy"),
		metric.WithExplicitBucketBoundaries(.05, .25, 1, 5, 60, 3600, 86400))
)

// The sides of a request.
const (
	sideUser    = "user"    // from one of the node's users
	sideAsk     = "ask"     // to a partner
	sidePartner = "partner" // from a partner
)

// observe starts a span, and returns the function that ends it and counts the request.
func observe(ctx context.Context, side, operation string) (context.Context, func(*error)) {
	kind := map[string]trace.SpanKind{sideUser: trace.SpanKindInternal, sideAsk: trace.SpanKindClient, sidePartner: trace.SpanKindServer}
	ctx, span := tracer.Start(ctx, side+" "+operation, trace.WithSpanKind(kind[side]))
	start := time.Now()
	return ctx, func(err *error) {
		outcome := "ok"
		if *err != nil {
			outcome = string(fault.KindOf(*err))
			span.SetStatus(codes.Error, outcome)
		}
		labels := metric.WithAttributes(attribute.String("side", side), attribute.String("operation", operation), attribute.String("outcome", outcome))
		requestCount.Add(ctx, 1, labels)
		requestDuration.Record(ctx, time.Since(start).Seconds(), labels)
		if *err != nil && side == sidePartner {
			refusalCount.Add(ctx, 1, labels)
		}
		span.End()
	}
}
