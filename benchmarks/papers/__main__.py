"""Run the papers' simulation studies, and write docs/papers.md with its figures.

python -m benchmarks.papers
"""

import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tqdm import tqdm

from benchmarks.papers import figures
from benchmarks.papers.page import page
from benchmarks.papers.studies import STUDIES

DOCS = Path(__file__).parents[2] / "docs"


def run(key):
    return STUDIES[key]()


def main():
    with ProcessPoolExecutor(min(os.cpu_count(), 4)) as pool:
        results = dict(zip(STUDIES, tqdm(pool.map(run, STUDIES), total=len(STUDIES)), strict=True))
    (DOCS / "figures").mkdir(exist_ok=True)
    for draw in figures.heinrich_scores, figures.heinrich_tests, figures.brehmer_figures:
        draw(results).savefig(DOCS / "figures" / f"{draw.__name__}.png", dpi=80)
    (DOCS / "papers.md").write_text(page(results))


if __name__ == "__main__":
    main()
