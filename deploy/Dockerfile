# Build from the repository's root: docker build -f deploy/Dockerfile -t stepmesh .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags '-s -w' -o /out/stepmesh ./cmd/stepmesh && mkdir /out/data /out/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /out/ /
USER 65532:65532
ENV STEPMESH_DIR=/data/node PATH=/
VOLUME /data
EXPOSE 8410 4222
ENTRYPOINT ["/stepmesh"]
CMD ["serve", "--http", "0.0.0.0:8410"]
