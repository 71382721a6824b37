package main

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/stepmesh/stepmesh/node"
)

// exports reports whether the standard variables ask for a signal to be sent. By default none is.
func exports(signal string) bool {
	exporter := os.Getenv("OTEL_" + signal + "_EXPORTER")
	endpoint := cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_"+signal+"_ENDPOINT"), os.Getenv("OTEL_EXPORTER_OTLP_ENDPOINT"))
	return !strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true") && (exporter == "otlp" || exporter == "" && endpoint != "")
}

func thisService(ctx context.Context) *resource.Resource {
	service, _ := resource.New(ctx, resource.WithAttributes(attribute.String("service.name", "stepmesh")), resource.WithFromEnv()) // a bad variable is left out
	return service
}

func flush(shutdown func(context.Context) error) {
	ctx, stop := context.WithTimeout(context.Background(), 2*time.Second)
	defer stop()
	if err := shutdown(ctx); err != nil {
		otel.Handle(err)
	}
}

// startTracing gives every span an id, for the log and for partners, even when none is sent.
func startTracing(ctx context.Context) (stop func(), err error) {
	options := []sdktrace.TracerProviderOption{sdktrace.WithResource(thisService(ctx))}
	if exports("TRACES") {
		exporter, err := otlptracehttp.New(ctx)
		if err != nil {
			return nil, err
		}
		options = append(options, sdktrace.WithBatcher(exporter))
	}
	provider := sdktrace.NewTracerProvider(options...)
	otel.SetTracerProvider(provider)
	return func() { flush(provider.Shutdown) }, nil
}

// startMetrics gives a serving node its log and its metrics.
func startMetrics(ctx context.Context, log io.Writer, options *node.ServeOptions) (stop func(), err error) {
	options.Log = slog.New(tracedHandler{slog.NewTextHandler(log, nil)})
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { options.Log.Warn("telemetry failed", "error", err) }))
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	scraped, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo())
	if err != nil {
		return nil, err
	}
	readers := []sdkmetric.Option{sdkmetric.WithResource(thisService(ctx)), sdkmetric.WithReader(scraped)}
	if exports("METRICS") {
		exporter, err := otlpmetrichttp.New(ctx)
		if err != nil {
			return nil, err
		}
		readers = append(readers, sdkmetric.WithReader(sdkmetric.NewPeriodicReader(exporter)))
	}
	provider := sdkmetric.NewMeterProvider(readers...)
	otel.SetMeterProvider(provider)
	options.Metrics = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return func() { flush(provider.Shutdown) }, nil
}

// tracedHandler adds the trace's id to each line of the log.
type tracedHandler struct{ slog.Handler }

func (h tracedHandler) Handle(ctx context.Context, record slog.Record) error {
	if span := trace.SpanContextFromContext(ctx); span.HasTraceID() {
		record.AddAttrs(slog.String("trace_id", span.TraceID().String()))
	}
	return h.Handler.Handle(ctx, record)
}
