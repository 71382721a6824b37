package node

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/stepmesh/stepmesh/internal/corpus"
)

// browser is a tab of headless Chromium. Any error in its console fails the test.
type browser struct {
	t   *testing.T
	ctx context.Context
}

// newBrowser comes after the nodes, so that it closes before they do and no request of its fails.
func newBrowser(t *testing.T) *browser {
	slow(t)
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(corpus.Program(t, "chromium")), chromedp.WindowSize(1360, 900), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("use-angle", "swiftshader"), chromedp.Flag("enable-unsafe-swiftshader", true))
	ctx, closeBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var listening sync.WaitGroup
	t.Cleanup(func() { closeTab(); closeBrowser(); listening.Wait() })
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for message, err := range messages {
			if err == nil && (message.IsException() || message.Type == "error") {
				t.Errorf("the browser's console says %v, at %s", message, message.URL)
			}
		}
	})
	return &browser{t, ctx}
}

func act[T any](b *browser, what string, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, stop := context.WithTimeout(b.ctx, time.Minute)
	defer stop()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string](`location.hash + "\n" + document.body.innerText`))
		b.t.Fatalf("cannot %s: %v; the page says:\n%s", what, err, text)
	}
	return result
}

// until waits for a JavaScript expression to be true.
func (b *browser) until(format string, args ...any) {
	b.t.Helper()
	expression := fmt.Sprintf(format, args...)
	act(b, "wait for "+expression, chromedp.Poll[bool]("Boolean("+expression+")", chromedp.WithPollingInterval(20*time.Millisecond)))
}

func (b *browser) sees(text string) {
	b.t.Helper()
	b.until("document.body.innerText.includes(%q)", text)
}

// signIn opens the link that a serving node prints.
func (b *browser) signIn(co *company) {
	b.t.Helper()
	act(b, "sign in", chromedp.Steps(chromedp.Navigate("about:blank"), chromedp.Navigate(co.serving.SignIn)))
	b.sees("Your models")
}

// click presses the link, button or line of a tree that has a text.
func (b *browser) click(text string) {
	b.t.Helper()
	b.until(`[...document.querySelectorAll("a, button, .tree-row .grow")].filter((e) => e.innerText.trim().startsWith(%q)).slice(0, 1).map((e) => e.click()).length`, text)
}

// enter gives a value to the control that a selector finds.
func (b *browser) enter(selector, value string) {
	b.t.Helper()
	b.until(`[...document.querySelectorAll(%q)].slice(0, 1).map((e) => {
		e.value = %q;
		for (const type of ["input", "change"]) e.dispatchEvent(new Event(type, { bubbles: true }));
	}).length`, selector, value)
}

// screenshot saves a picture in the folder that STEPMESH_SCREENSHOTS names, if it names one.
func (b *browser) screenshot(name string) {
	b.t.Helper()
	if folder := os.Getenv("STEPMESH_SCREENSHOTS"); folder != "" {
		time.Sleep(time.Second)
		picture := act(b, "take a picture", chromedp.CaptureScreenshot())
		check(b.t, os.WriteFile(filepath.Join(folder, name+".png"), picture, 0o600))
	}
}
