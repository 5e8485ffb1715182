"""Copies the figures of papers.md from a run of `reproduce`: python -m docs.figures RESULTS"""

import re
import sys
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
WIDTH = 630  # pixels


def main(results: Path) -> None:
    for name in re.findall(r"images/([\w-]+)\.webp", (DOCS / "papers.md").read_text("utf-8")):
        (file,) = results.glob(f"*/{name}.png")
        with Image.open(file) as image:
            size = WIDTH, round(image.height * WIDTH / image.width)
            image.convert("RGB").resize(size).save(DOCS / f"images/{name}.webp", quality=85)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
