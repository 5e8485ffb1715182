"""`stable-lab reproduce`: the papers' figures and tables, as pictures, CSV and Markdown files."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from lab.audio.writing import draft_of, put_in_place, refuse_existing
from lab.core import checks
from lab.experiments.sweeps.parallel import csv_bytes
from lab.plots.figure import saved
from lab.plots.spec.view import TextTable, View
from lab.reproduce import (
    blind,
    clipping,
    denoising,
    emphasis,
    filtering,
    informed,
    noisy,
    painting,
    records,
    restoration,
    stereo,
    synthetic,
    tables,
    voices,
)
from lab.reproduce.paper import PaperFigure
from lab.reproduce.study import Options, Outputs

FORMATS = ("png", "pdf", "svg")
EXPERIMENTS: dict[str, Callable[[Options], Outputs]] = {
    "laws": synthetic.densities,
    "robustness": synthetic.scales,
    "noisy": noisy.study,
    "emphasis": emphasis.study,
    "tables": tables.study,
    "wiener": filtering.study,
    "separation": blind.study,
    "stereo": stereo.study,
    "informed": informed.study,
    "voice": voices.study,
    "painting": painting.study,
    "repair": restoration.outliers,
    "inpaint": restoration.gaps,
    "denoise": denoising.study,
    "restore": records.study,
    "clipping": clipping.study,
}


def markdown(view: View | PaperFigure) -> str:
    """The caption, scores and tables of a figure."""
    if isinstance(view, PaperFigure):
        view = View([], [], caption=view.caption, appendix=[view.table] if view.table else [])
    lines = [view.caption, "", *(f"- {label}: {value}" for label, value in view.scores.items())]
    drawn = [plot for row in view.rows for plot in row if isinstance(plot, TextTable)]
    for table in [*drawn, *view.appendix]:
        rows = [table.header, ["---"] * len(table.header), *table.rows]
        lines += ["", table.title, ""]
        lines += [
            "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows
        ]
    return "\n".join(lines) + "\n"


def reproduce(
    names: Sequence[str], out: Path, options: Options, overwrite: bool = False, form: str = "png"
) -> None:
    """Write each experiment, or all of them, into a folder of its name under `out`."""
    checks.choice("--format", form, FORMATS)
    if options.audio and not options.audio.is_dir():
        raise ValueError(f"--audio must be a folder; {options.audio} is not.")
    for name in names or EXPERIMENTS:
        checks.choice("NAME", name, EXPERIMENTS)
        refuse_existing(out / name, overwrite)
    for name in names or EXPERIMENTS:
        with tempfile.TemporaryDirectory() as scratch:  # so that an interrupt leaves no half
            for stem, view, rows in EXPERIMENTS[name](options):
                picture = view.file(form) if isinstance(view, PaperFigure) else saved(view, form)
                Path(scratch, f"{stem}.{form}").write_bytes(picture)
                if rows:
                    Path(scratch, f"{stem}.csv").write_bytes(csv_bytes(rows))
                Path(scratch, f"{stem}.md").write_text(markdown(view), "utf-8")
            (out / name).mkdir(parents=True, exist_ok=True)
            for file in Path(scratch).iterdir():
                with draft_of(target := out / name / file.name) as draft:
                    shutil.copyfile(file, draft)
                    for note in put_in_place(draft, target, True)[1]:
                        print(note)
        print(f"Wrote {out / name}")
