// Package check loads the Compose file and renders the chart. It is a module of its own, to keep their libraries out of
// the product's.
package check

import (
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"helm.sh/helm/v3/pkg/chart/loader"
	"helm.sh/helm/v3/pkg/chartutil"
	"helm.sh/helm/v3/pkg/engine"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestComposeRunsThreeCompaniesOnThreeServers(t *testing.T) {
	options, err := cli.NewProjectOptions([]string{"../compose.yaml"}, cli.WithEnv([]string{"NATS_PASSWORD=secret"}))
	check(t, err)
	project, err := options.LoadProject(t.Context())
	check(t, err)
	if command := project.Services["rollers"].Command; len(project.Services) != 6 || strings.Count(strings.Join(command, " "), ":secret@") != 3 {
		t.Errorf("got %v, and the command %v", project.ServiceNames(), command)
	}
}

func TestTheChartRendersObjectsThatKubernetesKnows(t *testing.T) {
	chart, err := loader.Load("../helm/stepmesh")
	check(t, err)
	for flag, given := range map[string]string{
		"--broker-listen=0.0.0.0:4222":      "{}",
		"--broker-creds=/broker/user.creds": "{broker: {urls: ['tls://hub:4222'], secret: nats}, env: {A: 1}, storageClass: fast}",
	} {
		values, err := chartutil.ReadValues([]byte(given))
		check(t, err)
		values, err = chartutil.ToRenderValues(chart, values, chartutil.ReleaseOptions{Name: "acme"}, nil)
		check(t, err)
		files, err := engine.Render(chart, values)
		check(t, err)
		var set apps.StatefulSet
		check(t, yaml.UnmarshalStrict([]byte(files["stepmesh/templates/statefulset.yaml"]), &set))
		check(t, yaml.UnmarshalStrict([]byte(files["stepmesh/templates/service.yaml"]), new(core.Service)))
		if args := set.Spec.Template.Spec.Containers[0].Args; !slices.Contains(args, flag) {
			t.Errorf("%v lacks %s", args, flag)
		}
	}
}
