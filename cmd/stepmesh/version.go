package main

import (
	"cmp"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

func init() { register(groupCare, versionCommand) }

// release is set by release builds, with -ldflags "-X main.release=v1.2.3".
var release string

type buildInfo struct {
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func thisBuild() buildInfo {
	version := release
	if build, ok := debug.ReadBuildInfo(); ok {
		version = cmp.Or(version, build.Main.Version)
	}
	return buildInfo{cmp.Or(version, "(devel)"), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
}

func versionCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version of stepmesh",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return printResult(a, thisBuild(), func(b buildInfo) {
				a.printf("stepmesh %s, %s, %s", b.Version, b.Go, b.Platform)
			})
		},
	}
}
