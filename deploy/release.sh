#!/bin/sh
# Builds the static binaries of a release: release.sh VERSION FOLDER [OS/ARCH...]
set -eu
version=$1
mkdir -p "$2"
out=$(cd "$2" && pwd)
shift 2
[ $# -gt 0 ] || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
cd "$(dirname "$0")/.."
for target; do
	os=${target%/*} arch=${target#*/}
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -ldflags "-s -w -X main.release=$version" \
		-o "$out/stepmesh-$version-$os-$arch$(GOOS=$os go env GOEXE)" ./cmd/stepmesh
done
cd "$out" && sha256sum stepmesh-"$version"-* >SHA256SUMS
