package node

import (
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// sightings is all that someone has seen, by where it was seen.
type sightings struct {
	mu   sync.Mutex
	seen map[string]string
}

func (s *sightings) add(where, text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seen[where] += text + "\n"
}

func (s *sightings) of(marker string) (places []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for where, text := range s.seen {
		if strings.Contains(strings.ToLower(text), strings.ToLower(marker)) {
			places = append(places, where)
		}
	}
	return places
}

// spyOn plays the story, and returns what the partner and the broker saw, and the answer to each step.
func spyOn(t *testing.T, planted secrets, steps []step, open bool) (partner, broker *sightings, answers []string) {
	partner, broker = &sightings{seen: map[string]string{}}, &sightings{seen: map[string]string{}}
	url := openBroker(t)
	tap, err := nats.Connect(url)
	check(t, err)
	defer tap.Close()
	_, err = tap.Subscribe(">", func(m *nats.Msg) { broker.add("the broker", fmt.Sprint(m.Subject, m.Reply, m.Header, string(m.Data))) })
	check(t, err)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		partner.add("a webhook", string(body))
	}))
	t.Cleanup(receiver.Close)

	all := newMeshOn(t, BrokerOptions{URLs: []string{url}}, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.overheardBy.Store(partner)
	beta.overheardBy.Store(partner)
	planted.plant(t, acme, beta, open)
	u := beta.webUser("spy", op.Admin)
	for _, s := range steps {
		status, text := u.send(s.request, strings.Replace(s.body, "RECEIVER", receiver.URL, 1))
		if answers = append(answers, text); status != s.status && !open {
			t.Errorf("%s: got %d, want %d: %.200s", s.request, status, s.status, text)
		}
		partner.add(s.request, text)
	}
	partner.add("the stream", fmt.Sprint(u.nextEvent("start")))
	eventually(t, "the webhook is called", func() bool { return slices.Contains(partner.of("stepmesh.grant"), "a webhook") })

	versions, err := store.Versions.ReadAll(beta.store, nil)
	check(t, err)
	for _, version := range versions {
		g, err := beta.store.Graph(version.Graph)
		check(t, err)
		partner.add("a stored version", string(stepBytes(t, g)))
	}
	beta.stopServing()
	check(t, filepath.WalkDir(beta.dir, func(path string, entry fs.DirEntry, err error) error {
		if data, _ := os.ReadFile(path); err == nil {
			partner.add("the file "+entry.Name(), string(data))
		}
		return err
	}))
	return partner, broker, answers
}

// volatile matches what differs between any two runs.
var volatile = regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:.]+Z?|` +
	`"(id|cursor|epoch|token|secret|hash|url|fingerprint|partner_id|broker)":"[^"]*"|` +
	`"(bytes|bytes_before|bytes_after|delivered|blobs)":\d+`)

func twoWorlds() []secrets {
	// The numbers differ by a power of two, so that even rounding in the solver is the same for both.
	random := rand.New(rand.NewPCG(4, 0))
	number := 300 + float64(random.IntN(1<<20)|1)/(1<<14)
	return []secrets{{fmt.Sprint("Aardvark", random.Uint32()), number}, {fmt.Sprint("Wombat", random.Uint64()), 2 * number}}
}

// A partner that writes a guess has it in its own history, so this story is apart from the one that looks for markers.
func TestRightAndWrongGuessesThatAreWrittenGetTheSameAnswers(t *testing.T) {
	worlds := twoWorlds()
	steps := slices.Concat(writesWith(t, worlds[0]), writesWith(t, worlds[1]))
	for n := 1; n <= 4; n++ {
		proposal := fmt.Sprint("acme/axle@proposal-beta-", n)
		steps = append(steps, step{200, "GET /export?ref=" + proposal, ""},
			step{200, "GET /diff?instances&from=acme/axle@1&to=" + proposal, ""})
	}
	steps = append(steps, step{200, "GET /log?ref=acme/axle&all", ""})

	var answers [2][]string
	for i, planted := range worlds {
		all := newMesh(t, "acme", "beta")
		planted.plant(t, all[0], all[1], false)
		u := all[1].webUser("spy", op.Admin)
		for _, s := range steps {
			status, text := u.send(s.request, s.body)
			if status != s.status {
				t.Errorf("%s in world %d: got %d, want %d: %.200s", s.request, i, status, s.status, text)
			}
			answers[i] = append(answers[i], volatile.ReplaceAllString(text, ""))
		}
	}
	for i, s := range steps {
		if answers[0][i] != answers[1][i] {
			t.Errorf("%s tells a right guess from a wrong one:\n%.700s\n%.700s", s.request, answers[0][i], answers[1][i])
		}
	}
}

func wantNoMarkers(t *testing.T, planted secrets, partner, broker *sightings) {
	t.Helper()
	for _, marker := range []string{planted.text, planted.digits()[:9]} {
		if places := append(partner.of(marker), broker.of(marker)...); len(places) > 0 {
			t.Errorf("%s leaks into %q", marker, places)
		}
	}
	if len(partner.of(sharedMarker)) == 0 || len(broker.of(".reply.")) == 0 {
		t.Error("what is shared must reach the partner, through the broker that is watched")
	}
	if len(broker.of(sharedMarker))+len(broker.of("screwdriver")) > 0 {
		t.Error("what is shared shows at the broker")
	}
}

func TestNothingHiddenLeavesANode(t *testing.T) {
	worlds := twoWorlds()
	steps := probes(t, worlds)
	served := newMesh(t, "any")[0]
	for _, s := range served.endpoints() {
		if !slices.ContainsFunc(steps, func(st step) bool { return strings.Split(st.request, "?")[0] == s.Route }) {
			t.Errorf("the story does not drive the operation %s: add it to probes", s.Name)
		}
	}

	var answers [2][]string
	for i, planted := range worlds {
		t.Run(fmt.Sprint("world ", i), func(t *testing.T) {
			var partner, broker *sightings
			partner, broker, answers[i] = spyOn(t, planted, steps, false)
			for _, name := range served.federation.Handled() {
				if partner.seen["reply to "+name] == "" {
					t.Errorf("the story does not drive the request %s between nodes: add it to probes", name)
				}
			}
			wantNoMarkers(t, planted, partner, broker)
		})
	}
	if t.Failed() {
		return
	}
	for i, s := range steps {
		unordered := s.request == "GET /backup" || s.request == "GET /events?since=start" || s.request == "GET /audit"
		if a, b := volatile.ReplaceAllString(answers[0][i], ""), volatile.ReplaceAllString(answers[1][i], ""); a != b && !unordered {
			t.Errorf("%s tells two worlds apart that differ only in secrets:\n%.700s\n%.700s", s.request, a, b)
		}
	}

	t.Run("open grants show the same markers", func(t *testing.T) {
		slow(t)
		partner, _, _ := spyOn(t, worlds[0], steps, true)
		places := append(partner.of(worlds[0].text), partner.of(worlds[0].digits()[:9])...)
		for _, want := range []string{"reply to query", "reply to log", "reply to select", "reply to study", "reply to events", "a stored version", "GET /design?ref=acme/screwdriver"} {
			if !slices.Contains(places, want) {
				t.Errorf("the test would not notice a leak into %s", want)
			}
		}
	})
}
