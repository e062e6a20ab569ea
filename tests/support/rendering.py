"""Opens write-ups in the real programs that readers use."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --dump-dom""".split()  # noqa: SIM905
_PROBE = """<script>onload = () => {
  const facts = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    const box = node => node.getBoundingClientRect();
    const escapes = (inner, outer) => inner.left < outer.left - 2 || inner.right > outer.right + 2;
    return {
      title: page.querySelector("h1").textContent,
      text: page.body.textContent,
      formulas: all("math").length,
      fonts: [...page.fonts].filter(font => font.status == "loaded").map(font => font.family.replaceAll('"', "")),
      unset: all("math").filter(node => !(node instanceof frame.contentWindow.MathMLElement && box(node).width)).length,
      plots: all("svg").filter(node => box(node).width > 250).length,
      clipped: all("svg text").filter(node => escapes(box(node), box(node.ownerSVGElement))).map(n => n.textContent),
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      fetched: frame.contentWindow.performance.getEntriesByType("resource").map(entry => entry.name),
      active: all("script, img, iframe, object, [onerror], [onload], [src]").length,
    };
  });
  document.body.textContent = JSON.stringify(facts);
}</script>"""


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"{names[0]} is not installed")


def in_browser(pages, folder, width=375):
    """What headless Chromium makes of each page at a phone's width, with no network."""
    command = [program("chromium", "chromium-browser", "google-chrome"), *_FLAGS, f"--user-data-dir={folder / 'user'}"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    frames = "".join(f'<iframe width="{width}" srcdoc="{html.escape(page)}"></iframe>' for page in pages)
    (folder / "all.html").write_text(f'<meta charset="utf-8">{_PROBE}{frames}', encoding="utf-8")
    run = subprocess.run([*command, (folder / "all.html").as_uri()], capture_output=True, timeout=600, check=True)
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", run.stdout.decode(), re.S)[1]))


def assert_well_set(page):
    assert page["formulas"] and not page["unset"], page["title"]
    assert page["fonts"] == ["Autovariate Math"], page["title"]
    assert (page["overflow"], page["clipped"], page["fetched"], page["active"]) == (0, [], [], 0), page["title"]


def compile_latex(sources, folder):
    """One run of pdflatex over all the documents, which share their preamble. Returns the PDF's path."""
    heads, bodies = zip(*(source.split(r"\begin{document}", 1) for source in sources), strict=True)
    assert len(set(heads)) == 1 and all(source.isascii() for source in sources)
    bodies = [body.removesuffix("\\end{document}\n") for body in bodies[:-1]] + [bodies[-1]]
    (folder / "all.tex").write_text(heads[0] + r"\begin{document}" + r"\clearpage".join(bodies))
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "all.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=600, check=False)
    log = (folder / "all.log").read_text(errors="replace")
    assert run.returncode == 0, log[-1500:]
    assert not (faults := re.findall(r"Missing character.*|Overfull \\hbox \(\d\d+\..*\n.*", log)), faults
    return folder / "all.pdf"


def text_of_pdf(path):
    return subprocess.run(
        [program("pdftotext"), path, "-"], capture_output=True, timeout=60, check=True
    ).stdout.decode()
