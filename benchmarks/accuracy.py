"""Measure accuracy on the real networks, and write the tables between the manual's markers.

python benchmarks/accuracy.py DATA [PART ...]

DATA holds the folders ireland, us_northwest, us_contiguous, wupper, goerlitz, canada, texas and
official. Builds and mgcv's fits are kept in outputs/validate, so a second run is quicker.
"""

import importlib
import re
import sys
from pathlib import Path

from networks import Networks, Rows

ROOT = Path(__file__).resolve().parents[1]
# Modules beside this one. Each has a function `tables`, from the networks to tables by marker.
PARTS = (
    *("left_out_gauges", "left_out_regions", "subdaily_networks", "one_gauge", "gridded_accuracy"),
    *("fitzgerald", "forecast"),
)


def markdown(rows: Rows) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def write_table(name: str, rows: Rows) -> None:
    marked = re.compile(rf"(?s)(?<=<!-- measured: {name} -->\n).*?(?=<!-- end -->)")
    (page,) = (page for page in ROOT.glob("docs/**/*.md") if marked.search(page.read_text("utf-8")))
    text = marked.sub(lambda _: f"\n{markdown(rows)}\n\n", page.read_text("utf-8"), count=1)
    page.write_text(text, "utf-8")
    print(f"Wrote the table {name} in {page.relative_to(ROOT)}", flush=True)


def main(data: Path, parts: list[str]) -> None:
    networks = Networks(data, ROOT / "outputs" / "validate")
    networks.scratch.mkdir(parents=True, exist_ok=True)
    for part in parts:
        for name, rows in importlib.import_module(part).tables(networks).items():
            write_table(name, rows)
    print("Check that the text of those pages, and the README, still agree with them.")


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1], "ireland").is_dir() or {*sys.argv[2:]} - {*PARTS}:
        sys.exit(f"{__doc__}\nThe parts are {', '.join(PARTS)}.")
    main(Path(sys.argv[1]).resolve(), sys.argv[2:] or list(PARTS))
