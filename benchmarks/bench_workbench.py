"""From a slider's move to the redrawn result, in a real browser, once the model has compiled."""

import shutil
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.harness import Options, Row

# Each elastic model's own example, and the slider that is moved.
SLIDERS = {
    "line_load": "force",
    "point_load": "force",
    "rectangle_load": "width",
    "strip_load": "x_2",
    "embankment": "crest_width",
    "embankment_widening": "height",
    "layered_circle": "E_1",
    "layered_strip": "E_1",
    "layered_rectangle": "E_1",
    "plate": "E_1",
    "footing": "width",
    "lateral_pressure": "height",
    "tunnel": "depth",
}
_MOVE = """async ([name, step]) => {
  const [slider, shown] = [`slider-${name}`, "shown"].map((id) => document.getElementById(id));
  const start = performance.now();
  const drawn = new Promise((done) => {
    const watcher = new MutationObserver(() => shown.ariaBusy === "false" && done());
    watcher.observe(shown, { attributes: true });
  });
  slider.stepUp(step);
  slider.dispatchEvent(new Event("input"));
  await drawn;
  shown.getBoundingClientRect();
  const fault = document.getElementById("fault").textContent;
  if (fault) throw Error(fault);
  return performance.now() - start;
}"""


def measure(options: Options) -> Iterator[Row]:
    if not (chromium := shutil.which("chromium")):
        return
    command = [sys.executable, "-m", "sweep", "serve", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=options.scratch, text=True, **pipes) as server:
        try:
            yield from _moves(chromium, server.stdout.readline(), 2 if options.quick else None)
        finally:
            server.terminate()


def _moves(chromium: str, url: str, most: int | None) -> Iterator[Row]:
    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        page.set_default_timeout(120_000)
        page.goto(url)
        page.wait_for_selector("#live svg")
        for model, name in [*SLIDERS.items()][:most]:
            page.select_option("#start", f"model:{model}")
            page.wait_for_selector("#shown[aria-busy=false]")
            # Every value on the way up is new. The way down comes first, and compiles.
            page.evaluate(_MOVE, [name, -2])
            times = [page.evaluate(_MOVE, [name, 1]) for _ in range(15)]
            detail = f"the median of 15 moves; the slowest took {max(times):.0f} ms"
            yield Row(f"{model}: {name}", float(np.median(times)), "ms", at_most=100, detail=detail)
