#!/usr/bin/env bash
# Prints the tables of docs/performance.md. An argument picks benchmarks by a pattern; all take about an hour.
set -euo pipefail
cd "$(dirname "$0")"
printf '| work | measured | target |\n| --- | --- | --- |\n'
go test -p 1 -run '^$' -bench "${1:-.}" -benchtime 1x -timeout 0 ./node ./replication ./schemas/design ./schemas/magnetostatics ./cmd/stepmesh |
	sed -un -e 's/^|$//p' -e '/^|/p' -e '/FAIL\|_test\.go:/p'
