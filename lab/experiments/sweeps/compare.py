"""Scores plain functions on the same noisy sounds."""

import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from statistics import fmean, stdev
from typing import Any

import numpy as np

from lab.audio import sources
from lab.audio.corrupt import Corrupted, corrupt
from lab.audio.reading import load
from lab.audio.scenes import scene
from lab.audio.sound import Sound, downmix
from lab.core import checks
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.metrics import sdr
from lab.core.source_names import is_scene, scene_name
from lab.core.stft import stft
from lab.experiments.sweeps.grid import MAX_RUNS, listed_values
from lab.experiments.sweeps.parallel import Row, csv_bytes, require_jobs, sweep

Method = Callable[..., Any]
Measure = Callable[[Sound, Array], float]
ARGUMENTS = ("alpha", "level", "fraction", "spread", "n_fft", "hop_length")  # of `corrupt`
N_FFT = 1000  # its default


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
    """A row for each run: "method", "sound", "seed", the axes, "score" and "baseline"."""

    rows: list[Row]
    axes: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    @property
    def errors(self) -> list[str]:
        """The message of each run that failed."""
        return [row["error"] for row in self.rows if "error" in row]

    def summary(self, by: Iterable[str] | None = None) -> list[Row]:
        """A row for each method and each value of the columns `by`, which are the axes at first.

        It has the "mean" score, its standard deviation "sd", the "min" and the "max", the mean
        "baseline" of the same runs, and the numbers of "runs" and of those that "failed".
        """
        keys = list(self.axes if by is None else [by] if isinstance(by, str) else by)
        for key in keys:
            checks.choice("A name in by", key, ["sound", "seed", *self.axes])
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self.rows:
            groups.setdefault((*(row[key] for key in keys), row["method"]), []).append(row)
        return [
            dict(zip([*keys, "method"], place, strict=True)) | _summarised(rows)
            for place, rows in groups.items()
        ]

    def plot(self, x: str | None = None, curves: str | None = "method", ax: Any = None) -> Any:
        """Draw the mean score against the column `x`, with a curve for each value of `curves`.

        The error bars are the standard deviation over all other columns. It draws into the
        Matplotlib axes `ax`, if one is given, and returns the figure.
        """
        return Shown._renderer().averages(self, x, curves, ax)

    def csv(self) -> bytes:
        """The rows as a UTF-8 CSV file."""
        return csv_bytes(self.rows)

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.rows)} runs, of which {len(self.errors)} failed>"


def _summarised(rows: list[Row]) -> Row:
    done = [row for row in rows if not math.isnan(row["score"])]
    scores = [row["score"] for row in done] or [math.nan]
    has_spread = len(scores) > 1 and all(map(math.isfinite, scores))
    return {
        "mean": fmean(scores),
        "sd": stdev(scores) if has_spread else math.nan,
        "min": min(scores),
        "max": max(scores),
        "baseline": fmean(row["baseline"] for row in done or rows),
        "runs": len(rows),
        "failed": len(rows) - len(done),
    }


def _sound(given: Any, sr: int | None, duration: float | None) -> Sound:
    if isinstance(given, tuple) and len(given) == 2:
        given = Sound(checks.samples("sounds", given[0]), checks.whole("sr", given[1]))
    elif isinstance(given, str | os.PathLike):
        name = os.fspath(given)
        if not is_scene(name):
            return load(sources.locate(name), sr, duration=duration)
        title = scene_name(name)
        given = scene(title, sr) if sr else scene(title)
    if not isinstance(given, Sound):
        raise ValueError(
            "sounds must hold paths, Sounds or (samples, sr), since an array alone has no sample "
            f"rate; got {type(given).__name__}."
        )
    whole = given.resampled(sr or given.sr)
    count = None if duration is None else round(duration * whole.sr)
    return Sound(downmix(whole.samples)[:count], whole.sr, whole.name)


def _named(sounds: Any, sr: int | None, duration: float | None) -> dict[str, Sound]:
    """The clean sounds, in mono, each under a name of its own."""
    is_pair = isinstance(sounds, tuple) and len(sounds) == 2 and isinstance(sounds[1], int)
    if isinstance(sounds, str | os.PathLike) and os.path.isdir(sounds):
        sounds = sources.sound_files(sources.locate(os.fspath(sounds)))
    elif is_pair or isinstance(sounds, str | np.ndarray) or not isinstance(sounds, Iterable):
        sounds = [sounds]
    if isinstance(sounds, Mapping):
        named = {str(name): _sound(each, sr, duration) for name, each in sounds.items()}
    else:
        named = {}
        for each in sounds:
            sound = _sound(each, sr, duration)
            given = os.fspath(each) if isinstance(each, str | os.PathLike) else sound.name
            name = sources.short_name(given) or "sound"
            named[f"{name} ({len(named) + 1})" if name in named else name] = sound
    if not named:
        raise ValueError("sounds is empty. Give at least one.")
    return named


def _damaged(clean: Sound, noise: Any, arguments: Row, seed: int) -> Corrupted:
    if not callable(noise):
        given = dict(noise) if isinstance(noise, Mapping) else {"noise": noise}
        return corrupt(clean.samples, **given | arguments, seed=seed, sr=clean.sr)
    samples = checks.samples("The noisy sound", noise(clean.samples.copy(), seed))
    sizes = {"n_fft": arguments.get("n_fft", N_FFT), "hop_length": arguments.get("hop_length")}
    Z = stft(samples, **sizes)
    return Corrupted(samples, Z, Z, sr=clean.sr, **sizes)


def _takes_seed(method: Method) -> bool:
    try:
        seed = inspect.signature(method).parameters.get("seed")
    except (TypeError, ValueError):  # some compiled functions have no signature
        return False
    return seed is not None and seed.default is seed.empty


def _run(
    methods: Mapping[str, Method],
    measures: Mapping[str, Measure],
    clean: Sound,
    noise: Any,
    arguments: Row,
    seed: int,
) -> list[Row]:
    """Every method on one noisy sound."""
    damaged, rows = _damaged(clean, noise, arguments, seed), []
    baseline = sdr(clean.samples, damaged.samples)
    for method in methods.values():
        noisy = damaged.without_clean_sound()
        row: Row = {"score": math.nan, "baseline": baseline}
        try:
            answer = method(noisy, seed=seed) if _takes_seed(method) else method(noisy)
            estimate, more = answer if isinstance(answer, tuple) else (answer, {})
            estimate = checks.samples("What the method returned", estimate)
            scores = {"score": sdr(clean.samples, estimate)}
            scores |= {name: measure(clean, estimate) for name, measure in measures.items()}
            row = dict(more) | row | scores
        except Exception as error:  # the user's own code, which costs one row
            row["error"] = f"{type(error).__name__}: {error}"
        rows.append(row)
    return rows


@public
def compare(
    methods: Mapping[str, Method],
    sounds: Any,
    noise: Any = "waveform",
    grid: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] = 1,
    jobs: int | None = None,
    progress: bool = False,
    *,
    sr: int | None = None,
    duration: float | None = None,
    measures: Mapping[str, Measure] | None = None,
) -> Comparison:
    """Score methods of your own by SDR, on the same noisy sounds.

    The result has `.rows`, `.summary()`, `.plot()` and `.csv()`. A row's "baseline" is the score of
    doing nothing. A method that raises scores NaN in that row, which then has an "error".

    Parameters
    ----------
    methods : dict of functions
        Each takes `noisy` and returns samples, or (samples, a dict of further columns). `noisy` has
        `.samples`, `.stft`, `.magnitudes`, `.sr` and `.inverse(spectrum)`, and nothing of the clean
        sound. A function that also requires an argument `seed` is given the run's.
    sounds : list or dict
        The clean sounds: paths, "scene:NAME", Sounds or (samples, sr). Or a folder.
    noise : str, function or dict
        A kind that `corrupt` knows, or a function of (clean samples, seed) that returns noisy ones.
        A dict of these, or of `corrupt`'s keywords, by label makes "noise" a further axis.
    grid : dict, optional
        The values of each argument of `corrupt` to vary, such as {"alpha": [0.8, 1.6]}.
    seeds : int or list of int
        How many draws of the noise to make, or their seeds.
    jobs : int, optional
        The number of processes, or −1 for every core. By default `joblib.parallel_config`
        decides, which can also send the runs to a Dask cluster.
    progress : bool
        Show a progress bar.
    sr : int, optional
        The rate in Hz at which to work; by default each sound's own.
    duration : float, optional
        The most seconds to take of each sound.
    measures : dict of functions, optional
        Further columns, each a function of the clean Sound and the estimate's samples.

    Examples
    --------
    >>> from scipy.signal import medfilt
    >>> methods = {"median": lambda noisy: medfilt(noisy.samples, 5)}
    >>> result = compare(methods, ["scene:piano"], "waveform", {"alpha": [1.0]}, 2, duration=1)
    >>> [row["mean"] > row["baseline"] + 20 for row in result.summary()]
    [True]
    """
    if not isinstance(methods, Mapping) or not methods or not all(map(callable, methods.values())):
        raise ValueError('methods must name functions, as in {"mine": my_function}.')
    if not isinstance(grid := {} if grid is None else grid, Mapping):
        raise ValueError('grid must name arguments with their values, as in {"alpha": [1, 2]}.')
    for name in grid:
        checks.choice("A name in grid", name, ARGUMENTS)
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        seeds = range(checks.whole("seeds", seeds, 1, MAX_RUNS))
    seeds = [checks.whole("seeds", seed, 0) for seed in listed_values("seeds", seeds)]
    if duration is not None:
        checks.number("duration", duration, 0, above=True)
    require_jobs(jobs)
    noises = dict(noise) if isinstance(noise, Mapping) else {None: noise}
    axes = {"noise": tuple(listed_values("noise", noises))} if isinstance(noise, Mapping) else {}
    for name, values in grid.items():
        axes[name] = tuple(dict.fromkeys(np.array(list(listed_values(name, values))).tolist()))
    clean = _named(sounds, sr, duration)
    count = len(methods) * len(clean) * len(seeds) * math.prod(map(len, axes.values()))
    if count > MAX_RUNS:
        raise ValueError(f"This is {count:,} runs, and the limit is {MAX_RUNS:,}. Make fewer.")
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    runs = list(product(points, clean, seeds))
    tasks = [
        (methods, measures or {}, clean[name], noises[point.get("noise")], _arguments(point), seed)
        for point, name, seed in runs
    ]
    outcomes = sweep(_run, tasks, jobs, "Runs" if progress else None)
    rows = [
        {"method": str(method), "sound": name, "seed": seed} | point | outcome
        for (point, name, seed), each in zip(runs, outcomes, strict=True)
        for method, outcome in zip(methods, each, strict=True)
    ]
    return Comparison(rows, axes)


def _arguments(point: Row) -> Row:
    return {name: value for name, value in point.items() if name != "noise"}
