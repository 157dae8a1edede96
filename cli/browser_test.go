package cli_test

import (
	"context"
	"encoding/json"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rknn-gpu/rknn-gpu/internal/peer"
)

// rendering is what Chromium makes of a page at one width.
type rendering struct {
	Width, ScrollWidth int
	Headline, Text     string
	Charts             int
	Foreign            int      // elements that only a user's markup could have made, and links out
	SmallestLabel      float64  // in pixels
	WideTables         int      // that have to be scrolled sideways on a phone
	Collisions         []string // labels of a chart that overlap, or leave it
}

// The pages allow no script, so one outside measures them in frames.
const measuringPage = `<!DOCTYPE html><meta charset="utf-8">
<iframe src="PAGE" width="320" height="700"></iframe><iframe src="PAGE" width="1200" height="700"></iframe>
<iframe src="PAGE" width="320" height="700" name="monospace"></iframe><pre id="out"></pre>
<script>
onload = () => out.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, charts = [...page.querySelectorAll("[role=img] svg")], collisions = [];
  page.querySelectorAll("details").forEach(details => details.open = true);
  for (const chart of charts) {
    if (frame.name) chart.setAttribute("font-family", frame.name); // far wider than the font it was laid out in
    const edge = chart.getBoundingClientRect();
    const labels = [...chart.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
    labels.forEach(([text, a], i) => {
      if (a.left < edge.left - 1 || a.right > edge.right + 1 || a.top < edge.top - 3 || a.bottom > edge.bottom + 3) collisions.push(text);
      for (const [other, b] of labels.slice(0, i)) {
        const across = Math.min(a.right, b.right) - Math.max(a.left, b.left), up = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (across > 2 && up > 0.3 * Math.min(a.height, b.height)) collisions.push(text + " and " + other);
      }
    });
  }
  return {Width: page.documentElement.clientWidth, ScrollWidth: page.documentElement.scrollWidth,
    Headline: page.querySelector("h1").textContent, Text: page.body.innerText, Charts: charts.length, Collisions: collisions,
    WideTables: frame.width > 320 ? 0 : [...page.querySelectorAll(".scroll, .numbers th, .numbers td")].filter(box => box.scrollWidth > box.clientWidth + 1).length,
    Foreign: page.querySelectorAll("script, img, marquee, link, [src], [href]:not([href^='#'])").length,
    SmallestLabel: Math.min(...charts.map(chart => parseFloat(chart.querySelector("text").style.fontSize) * chart.getScreenCTM().a))};
}));
</script>`

// checkInBrowser opens the page at a phone's width and a desktop's, and with another font. It returns the first rendering.
func checkInBrowser(t *testing.T, path string) rendering {
	t.Helper()
	browser := peer.Command(t, "chromium", "chromium-browser", "google-chrome")
	outer, _ := filepath.Abs(filepath.Join(filepath.Dir(path), "measure.html"))
	if err := os.WriteFile(outer, []byte(strings.ReplaceAll(measuringPage, "PAGE", filepath.Base(path))), 0o666); err != nil {
		t.Fatal(err)
	}
	profile, err := os.MkdirTemp("", "chromium") // its helpers may still write here as it ends, which would fail t.TempDir
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(profile) }()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, browser, "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
		"--host-resolver-rules=MAP * ~NOTFOUND", "--allow-file-access-from-files", "--user-data-dir="+profile, "--dump-dom", "file://"+filepath.ToSlash(outer)).Output()
	_, rest, _ := strings.Cut(string(dom), `<pre id="out">`)
	measured, _, _ := strings.Cut(rest, "</pre>")
	var found []rendering
	if problem := json.Unmarshal([]byte(html.UnescapeString(measured)), &found); err != nil || problem != nil || len(found) != 3 {
		t.Fatalf("%v, %v: %s", err, problem, dom)
	}
	for _, r := range found {
		if r.ScrollWidth > r.Width || r.Foreign > 0 || r.WideTables > 0 || len(r.Collisions) > 0 || r.SmallestLabel < 9 {
			r.Text = ""
			t.Errorf("%s: %+v", filepath.Base(path), r)
		}
	}
	return found[0]
}
