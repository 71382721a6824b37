module github.com/stepmesh/stepmesh/deploy/check

go 1.26.8
