"""The `stable-lab` command."""

import argparse
import difflib
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from lab.commands import batch
from lab.core import checks
from lab.core.resources import VERSION
from lab.server import serve


def _add_server_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: the first free port from 8866")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _path(word: str) -> Path:
    return Path(os.path.expanduser(word))


def _with_files(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> argparse.Namespace:
    """Parse the options, and the files that stand anywhere among them."""
    parser.add_argument("files", nargs="+", type=_path, metavar="FILE")
    given = parser.parse_intermixed_args(arguments)
    given.files = batch.expanded(given.files)
    return given


def _dashboard(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """Serve the dashboard, or a notebook of your own as a page."""
    parser.add_argument(
        "path",
        nargs="?",
        type=_path,
        metavar="FILE or FOLDER",
        help="what visitors may read: a sound, a folder, or a notebook to serve as the page",
    )
    _add_server_options(parser)
    parser.add_argument("--host", default="127.0.0.1", help="beyond loopback, a token is required")
    parser.add_argument(
        "--token",
        default=os.environ.get("STABLE_LAB_TOKEN"),
        help="a secret that visitors must have; also read from STABLE_LAB_TOKEN",
    )
    parser.add_argument(
        "--idle", type=int, default=1800, metavar="SECONDS", help="end idle visits (default: 1800)"
    )
    parser.add_argument(
        "--max-visitors", type=int, metavar="N", help="default: as many as the memory allows"
    )
    given = parser.parse_args(arguments)
    idle, most = checks.whole("--idle", given.idle), given.max_visitors
    if most is not None:
        checks.whole("--max-visitors", most)
    target = given.path
    if serve.is_notebook(target):
        from lab.commands import handout

        target = handout.prepare(target)
    serve.dashboard(target, given.host, given.port, not given.no_browser, given.token, idle, most)


def _notebooks(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """Open JupyterLab on an editable copy of the notebooks."""
    parser.add_argument(
        "folder", nargs="?", type=Path, default="stable-lab-notebooks", help="default: %(default)s"
    )
    parser.add_argument(
        "--solutions",
        action="store_true",
        help="the teacher's copies, by default in stable-lab-solutions",
    )
    parser.add_argument(
        "--copy-only", action="store_true", help="write the copies and start nothing, as on a hub"
    )
    _add_server_options(parser)
    if parser.parse_args(arguments).solutions:
        parser.set_defaults(folder="stable-lab-solutions")
    given = parser.parse_args(arguments)
    if given.copy_only:
        serve.hand_out(given.folder, given.solutions)
    else:
        serve.notebooks(given.folder, given.port, not given.no_browser, given.solutions)


def _reproduce(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """Write the papers' figures and tables."""
    import joblib

    from lab.reproduce.command import EXPERIMENTS, FORMATS, reproduce
    from lab.reproduce.study import Options

    names = f"{', '.join(EXPERIMENTS)}; all by default"
    parser.add_argument("names", nargs="*", metavar="NAME", help=names)
    parser.add_argument("--out", type=_path, default="results", help="default: %(default)s")
    parser.add_argument("--audio", type=_path, metavar="FOLDER", help="also use these recordings")
    parser.add_argument("--format", choices=FORMATS, default="png", help="default: %(default)s")
    parser.add_argument("--runs", type=int, help="default: as many as the paper")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; default: one a core")
    parser.add_argument("--dask", metavar="ADDRESS", help="run sweeps on this Dask scheduler")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    given = parser.parse_args(arguments)
    runs = None if given.runs is None else checks.whole("--runs", given.runs, 1, 100)
    with ExitStack() as stack:
        if given.dask:
            try:
                from distributed import Client
            except ImportError as error:
                raise ValueError('--dask needs Dask: pip install "dask[distributed]"') from error
            stack.enter_context(Client(given.dask))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        options = Options(given.audio, runs, given.jobs)
        reproduce(given.names, given.out, options, given.overwrite, given.format)


def _separate(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """Split a song into voice and accompaniment, any number of sources, or a score's parts."""
    from lab.commands import whole_files
    from lab.experiments import separate, voice

    parser.add_argument("--out", type=_path, default=".", metavar="FOLDER", help="default: here")
    parser.add_argument(
        "--method", choices=voice.methods(), help="default: harmonic, or kl for sources and parts"
    )
    parser.add_argument(
        "--sources", type=int, metavar="N", help="group NMF components into N sources"
    )
    parser.add_argument("--example", type=Path, metavar="FILE", help="a clip of source A alone")
    parser.add_argument(
        "--midi", type=_path, metavar="PIECE.mid", help="the score: write a stem for each part"
    )
    parser.add_argument(
        "--split-at",
        type=int,
        metavar="PITCH",
        help="with --midi: divide each part at this MIDI pitch, as into two hands; 60 is middle C",
    )
    parser.add_argument("--rank", type=int, default=30, help="default: %(default)s")
    parser.add_argument("--iterations", type=int, help="default: 200, or 20 with --midi")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    given = _with_files(parser, arguments)
    n_iter = (20 if given.midi else 200) if given.iterations is None else given.iterations
    options = {"rank": given.rank, "n_iter": n_iter, "seed": given.seed}
    job: Callable[..., object]
    settings: Any
    if given.midi:
        if given.sources is not None or given.example:
            raise ValueError("--midi names the sources itself. Leave out --sources and --example.")
        split = 0 if given.split_at is None else checks.whole("--split-at", given.split_at, 21, 108)
        options = {"midi": str(given.midi), "split_at": split, "score_iter": n_iter}
        job = whole_files.split_sources
        settings = separate.Settings(divergence=given.method or "kl", **options)
        if len(settings.notes().parts) == 1:
            raise ValueError(
                f"{given.midi.name} has one part, so there is nothing to separate. Divide it "
                "between its lowest and highest notes, as with --split-at 60 for middle C."
            )
    elif given.split_at is not None:
        raise ValueError("--split-at divides the parts of a score. Give the score with --midi.")
    elif given.sources is None and given.example is None:
        job = whole_files.remove_voice
        settings = voice.Settings(method=given.method or "harmonic", **options)
    else:
        options |= {"example": given.example or "", "templates": min(100, max(1, given.rank // 2))}
        job, count = whole_files.split_sources, 2 if given.sources is None else given.sources
        settings = separate.Settings(divergence=given.method or "kl", sources=count, **options)
    files, names = given.files, batch.distinct_stems(given.files)
    results = [whole_files.stem_files(given.out, name, settings) for name in names]
    batch.run_each(
        files, results, lambda i: job(files[i], given.out, settings, given.overwrite, names[i])
    )


def _denoise(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """Run the paper's sampler on dense, white impulsive noise. For real records, use restore."""
    from lab.commands.whole_files import denoise_file

    parser.add_argument("--out", metavar="FILE or FOLDER", help="default: NAME-denoised.wav, here")
    parser.add_argument("--rate", type=int, help="work at this rate, and drop all above half of it")
    parser.add_argument("--noise", choices=["stable", "gaussian"], default="stable")
    parser.add_argument("--iterations", type=int, default=300, help="sweeps; default: %(default)s")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result")
    given = _with_files(parser, arguments)
    files, targets = given.files, batch.targets(given.files, given.out, "-denoised.wav")
    options = {"noise": given.noise, "n_iter": given.iterations, "seed": given.seed}
    batch.run_each(
        files,
        [[target] for target in targets],
        lambda i: denoise_file(files[i], targets[i], given.overwrite, given.rate, **options),
    )


def _restore(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """Find and treat clicks, crackle, hiss, hum, clipping and dropouts in a real recording."""
    from lab.commands.whole_files import restore_and_report
    from lab.core.restoration.chain import TREATMENTS, Chain

    parser.add_argument("--out", metavar="FILE or FOLDER", help="default: NAME-restored.wav, here")
    for name in TREATMENTS:
        parser.add_argument(
            f"--{name}", action=argparse.BooleanOptionalAction, help="default: treat if found"
        )
        parser.add_argument(
            f"--{name}-strength", type=float, metavar="S", help="default: --strength"
        )
    parser.add_argument("--strength", type=float, default=1.0, help="from 0 to 2; default: 1")
    parser.add_argument(
        "--noise-span",
        nargs=2,
        type=float,
        metavar=("START", "STOP"),
        help="seconds of noise alone",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result")
    given = _with_files(parser, arguments)
    modes = {name: getattr(given, name) for name in TREATMENTS}
    own = {name: getattr(given, f"{name}_strength") for name in TREATMENTS}
    strength = {name: given.strength if value is None else value for name, value in own.items()}
    seed = int(checks.generator(given.seed).integers(2**31))  # as lab.restore draws it
    chain_at = partial(Chain, modes=modes, strength=strength, seed=seed)
    chain_at(44100)  # refuses a bad strength once, not for every file
    files, targets = given.files, batch.targets(given.files, given.out, "-restored.wav")
    batch.run_each(
        files,
        [[target] for target in targets],
        lambda i: restore_and_report(
            files[i], targets[i], chain_at, given.noise_span, given.overwrite
        ),
    )


def _export(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """Write a notebook as one web page, or many as a site. They need no kernel or network."""
    from lab.commands.export import export
    from lab.commands.site import export_course, export_site

    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("notebooks", nargs="*", type=_path, default=[], metavar="NOTEBOOK or FOLDER")
    what.add_argument("--course", action="store_true", help="all the lessons, as a linked site")
    parser.add_argument("--solutions", action="store_true", help="with --course: the teacher's")
    parser.add_argument(
        "--out", metavar="PAGE.html or FOLDER", help="default: NAME.html, or stable-lab-site"
    )
    parser.add_argument(
        "--run", action="store_true", help="run it first, as happens anyway if it has no outputs"
    )
    parser.add_argument(
        "--live",
        action="store_true",
        help="compute each panel's results beforehand, so that its controls work on the page",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier page")
    given = parser.parse_args(arguments)
    site = Path(given.out or "stable-lab-site").expanduser()
    if given.course:
        export_course(site, given.solutions, given.overwrite, given.live)
    elif given.solutions:
        raise ValueError("--solutions goes with --course. Your own notebooks go out as they are.")
    elif len(files := batch.expanded(given.notebooks)) > 1:
        pages = batch.targets(files, given.out, ".html")
        batch.run_each(
            files,
            [[page] for page in pages],
            lambda i: export(files[i], str(pages[i]), given.run, given.overwrite, given.live),
        )
    elif files[0].is_dir():
        export_site(files[0], site, given.run, given.overwrite, given.live)
    else:
        export(files[0], given.out, given.run, given.overwrite, given.live)


Command = Callable[[argparse.ArgumentParser, Sequence[str]], None]
COMMANDS: dict[str, Command] = {
    "notebooks": _notebooks,
    "export": _export,
    "reproduce": _reproduce,
    "separate": _separate,
    "restore": _restore,
    "denoise": _denoise,
}


def _refuse_mistyped(word: str) -> None:
    """A first word that is no file but is near a command was meant as that command."""
    near = difflib.get_close_matches(word.lower(), COMMANDS, 1, 0.7)
    if near and not word.startswith("-") and not Path(word).suffix and not os.path.exists(word):
        raise ValueError(f"“{word}” is no command and no file. Did you mean “{near[0]}”?")


def _hang_up(number: int, frame: object) -> None:
    """A closed terminal counts as SIGTERM, for which the servers have handlers of their own."""
    signal.signal(number, signal.SIG_IGN)  # the shell sends it too, which would stop the tidying
    signal.raise_signal(signal.SIGTERM)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    name = words.pop(0) if words and words[0] in COMMANDS else ""
    command = COMMANDS.get(name, _dashboard)
    if command in (_dashboard, _notebooks):
        # `python -m lab` searches the current folder first, where a voila.py would pass for Voilà.
        sys.path.sort(key=lambda folder: folder == os.getcwd())
    others = "".join(f"  stable-lab {key:10} {other.__doc__}\n" for key, other in COMMANDS.items())
    parser = argparse.ArgumentParser(
        f"stable-lab {name}".strip(),
        description=command.__doc__,
        epilog=None if name else f"other commands:\n{others}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"stable-lab {VERSION}")
    for stream in (sys.stdout, sys.stderr):  # a Windows code page has no α
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Being terminated unwinds as Ctrl+C does, so no partial file is left.
    stops = signal.SIGINT, signal.SIGTERM
    previous = {stop: signal.signal(stop, signal.default_int_handler) for stop in stops}
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as by nohup
        previous[signal.SIGHUP] = signal.signal(signal.SIGHUP, _hang_up)
    try:
        if words and not name:
            _refuse_mistyped(words[0])
        command(parser, words)
    except (ValueError, OSError) as error:
        print(f"stable-lab: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        with suppress(OSError):  # the terminal may be gone
            print("stable-lab: stopped.", file=sys.stderr)
        return 130
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)
    return 0
