package op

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
	Tracer = otel.Tracer("stepmesh")
	meter  = otel.Meter("stepmesh")

	requestCount, _    = meter.Int64Counter("stepmesh.requests", metric.WithDescription("Requests by side, operation and outcome"))
	refusalCount, _    = meter.Int64Counter("stepmesh.refusals", metric.WithDescription("Partners' requests that were refused"))
	requestDuration, _ = meter.Float64Histogram("stepmesh.request.duration", metric.WithUnit("s"),
		metric.WithExplicitBucketBoundaries(.0005, .002, .01, .05, .25, 1, 5, 30))
	PulledBytes, _    = meter.Int64Counter("stepmesh.replication.received", metric.WithUnit("By"))
	ReplicationLag, _ = meter.Float64Histogram("stepmesh.replication.lag", metric.WithUnit("s"),
		metric.WithDescription("From a version's commit to its arrival in a pulled copy"),
		metric.WithExplicitBucketBoundaries(.05, .25, 1, 5, 60, 3600, 86400))
)

// The sides of a request.
const (
	SideUser    = "user"    // from one of the node's users
	SideAsk     = "ask"     // to a partner
	SidePartner = "partner" // from a partner
)

// Observe starts a span, and returns the function that ends it and counts the request.
func Observe(ctx context.Context, side, operation string) (context.Context, func(*error)) {
	kind := map[string]trace.SpanKind{SideUser: trace.SpanKindInternal, SideAsk: trace.SpanKindClient, SidePartner: trace.SpanKindServer}
	ctx, span := Tracer.Start(ctx, side+" "+operation, trace.WithSpanKind(kind[side]))
	start := time.Now()
	return ctx, func(err *error) {
		outcome := "ok"
		if *err != nil {
			outcome = string(fault.KindOf(*err))
			span.SetStatus(codes.Error, outcome)
		}
		labels := metric.WithAttributes(attribute.String("side", side), attribute.String("operation", operation),
			attribute.String("outcome", outcome))
		requestCount.Add(ctx, 1, labels)
		requestDuration.Record(ctx, time.Since(start).Seconds(), labels)
		if *err != nil && side == SidePartner {
			refusalCount.Add(ctx, 1, labels)
		}
		span.End()
	}
}

// MeasureStorage reports a size as the node's storage, until the context ends.
func MeasureStorage(ctx context.Context, size func() int64) {
	gauge, _ := meter.Int64ObservableGauge("stepmesh.storage", metric.WithUnit("By"))
	measuring, err := meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		o.ObserveInt64(gauge, size())
		return nil
	}, gauge)
	if err != nil {
		otel.Handle(err)
		return
	}
	<-ctx.Done()
	_ = measuring.Unregister() // the node is stopping
}
