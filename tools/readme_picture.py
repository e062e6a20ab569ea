"""Make the README's picture of a write-up. It needs Chromium.

python tools/readme_picture.py
"""

import os
import subprocess
import tempfile
from pathlib import Path

import autovariate as av

TARGET = Path(__file__).parents[1] / "docs" / "writeup.png"
WIDTH, HEIGHT = 1400, 830
# The page in two columns, down to the end of its worked example.
STYLE = f"""<style>
body {{ max-width: none; padding: 24px 32px; overflow: hidden; }}
.av {{ max-width: none; height: {HEIGHT - 48}px; columns: 2; column-fill: auto; column-gap: 56px; font-size: 15px; }}
.av h2 {{ margin-top: 1em; }}
</style>"""

beta = av.Distribution(pdf=r"f(x) = 30 x^{2} (1-x)^{2}, \quad 0 \le x \le 1", name="Beta(3, 3)")
page = av.writeup(av.derive(beta, "rejection"), "html", uniforms=[0.13, 0.04, 0.93, 0.85, 0.66, 0.42])
page = page[: page.index("<h2>NumPy code")].replace("</head>", STYLE + "</head>")
with tempfile.TemporaryDirectory() as folder:
    source = Path(folder) / "page.html"
    source.write_text(page, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--hide-scrollbars", f"--user-data-dir={folder}/user"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    shot = [f"--window-size={WIDTH},{HEIGHT}", f"--screenshot={TARGET}"]
    subprocess.run(["chromium", *flags, *shot, source.as_uri()], check=True, capture_output=True)
print(f"Wrote {TARGET}")
