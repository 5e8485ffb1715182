"""Scores plain functions on the same noisy sounds."""

import math
from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from lab.audio.corrupt import NoisySound
from lab.audio.sound import Sound
from lab.core import checks
from lab.core.cautions import in_users_code, warn_user
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.metrics import sdr
from lab.experiments.functions.parameters import parameters_of
from lab.experiments.functions.run import returned
from lab.experiments.functions.settings import FunctionSettings
from lab.experiments.functions.values import split_estimate
from lab.experiments.sweeps.comparison import COLUMNS, Comparison, baseline_column
from lab.experiments.sweeps.grid import listed_axes, listed_seeds, listed_values, require_few_runs
from lab.experiments.sweeps.inputs import SIZES, Case, Reader, arguments_of, noisy_sound
from lab.experiments.sweeps.parallel import Row, require_jobs, stop_note, until_stopped

Method = Callable[..., Any]
Measure = Callable[[Sound, Array], float]


def _column(name: str, taken: Collection[str] = COLUMNS) -> str:
    """The user's name for a column, with "own_" in front if it is taken."""
    while name in taken:
        name = f"own_{name}"
    return name


def _function(method: Method) -> Method:
    """A panel of `interact` stands for its function, with the arguments that its controls have."""
    settings = getattr(method, "settings", None)
    if not isinstance(settings, FunctionSettings):
        return method
    keywords = settings.keywords()
    return partial(settings.function, **{name: keywords[name] for name in settings.arguments})


def _parameters(method: Method) -> dict[str, bool]:
    """The parameters that follow the noisy sound, and whether each needs a value."""
    return {
        each.name: each.default is each.empty
        for each in list(parameters_of(method).values())[1:]
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }


def _message(error: BaseException) -> str:
    return in_users_code(error) or f"{type(error).__name__}: {error}"


def _estimate(
    method: Method, noisy: NoisySound, point: Row, seed: int
) -> tuple[Array, list[tuple[str, Any]]]:
    """A method's last estimate, and the numbers and text beside it."""
    declared = _parameters(method)
    known = {"seed": seed, "sr": noisy.sr, "n_fft": noisy.n_fft}
    keywords = {name: value for name, value in known.items() if declared.get(name)}
    keywords |= {name: value for name, value in point.items() if name in declared}
    last = deque(returned(method, noisy.without_clean_sound(), **keywords), 1)
    if not last:
        raise ValueError("The generator ended without yielding anything.")
    samples, others = split_estimate(last[0][0], noisy)
    return samples, [(name or "value", each) for name, each in others if np.isscalar(each)]


def _measured(measures: Mapping[str, Measure], clean: Sound, samples: Array) -> Row:
    """Each measure of some samples. One that fails is NaN, and leaves the others as they are."""
    row: Row = {}
    for name, measure in measures.items():
        try:
            row[name] = float(measure(replace(clean, samples=clean.samples.copy()), samples.copy()))
        except Exception as error:  # the user's own code
            row[name] = math.nan
            row.setdefault("measure_error", f"{name}: {_message(error)}")
    return row


def _run(
    methods: Mapping[str, Method],
    measures: Mapping[str, Measure],
    case: Case,
    noise: Row,
    point: Row,
    seed: int,
) -> list[Row]:
    """Every method on one noisy sound."""
    noisy, rows = noisy_sound(case, noise, point, seed), []
    before = _measured(measures, case.clean, noisy.samples)
    unscored: Row = {"score": math.nan, "baseline": sdr(case.clean.samples, noisy.samples)}
    for name in measures:
        unscored |= {name: math.nan, baseline_column(name): before[name]}
    for method in methods.values():
        row = dict(unscored)
        try:
            samples, others = _estimate(method, noisy, point, seed)
            row["score"] = sdr(case.clean.samples, samples)
        except Exception as error:  # the user's own code, which costs one row
            row["error"] = _message(error)
        else:
            row |= _measured(measures, case.clean, samples)
            for name, value in others:
                row[_column(name, [*COLUMNS, *map(_column, point), *row])] = value
        rows.append(row)
    return rows


def _axis(name: str, values: Iterable[Any]) -> tuple[Any, ...]:
    """The distinct values, with NumPy's numbers as Python's."""
    if not all(isinstance(value, Hashable) for value in values):
        raise ValueError(
            f"The values of {name} label the rows, so none may be a list, a dict or an array. "
            "Give tuples, or names that your function looks up."
        )
    return tuple(dict.fromkeys(v.item() if isinstance(v, np.generic) else v for v in values))


def _names_functions(given: Any) -> bool:
    return isinstance(given, Mapping) and all(map(callable, given.values()))


@public
def compare(
    methods: Mapping[str, Method],
    sounds: Any,
    noise: Any = None,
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
    doing nothing. A method that raises scores NaN in that row, which then has an "error". After
    Ctrl-C or a worker's death, it warns and returns the runs that were done.

    Parameters
    ----------
    methods : dict of functions
        Each takes `noisy`, which has `.samples`, `.stft`, `.magnitudes`, `.sr` and
        `.inverse(spectrum)`, and nothing of the clean sound. It returns, or last yields, samples,
        a Sound, a spectrum or a Fit. In a dict or a tuple, numbers and text beside that estimate
        become columns. A function that requires `seed`, `sr` or `n_fft` is given the run's. A panel
        of `lab.panels.interact` stands for its function, with its controls' present values.
    sounds : list or dict
        The clean sounds: paths, "scene:NAME", Sounds or (samples, sr). Or a folder. An entry may be
        a pair (clean, noisy) of these, to which no noise is added. Channels are mixed to one.
    noise : str, path, Sound, function or dict
        A kind that `corrupt` knows ("waveform" by default), or a function of (clean samples, seed)
        that returns noisy ones. Or a recording, of which each seed takes another stretch, with an
        RMS of `level` dB (−20) relative to the sound's. A dict of these, or of `corrupt`'s
        keywords, by label makes "noise" a further axis.
    grid : dict, optional
        The values to vary, such as {"alpha": [0.8, 1.6], "k": [3, 5]}. A name goes to `corrupt` if
        that has it, and to every method that has a parameter of that name.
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
        Further columns, each a function of the clean Sound and the estimate's samples. One
        that raises is NaN in that row, which then has a "measure_error".

    Examples
    --------
    >>> from scipy.signal import medfilt
    >>> methods = {"median": lambda noisy: medfilt(noisy.samples, 5)}
    >>> result = compare(methods, ["scene:piano"], "waveform", {"alpha": [1.0]}, 2, duration=1)
    >>> [row["mean"] > row["baseline"] + 20 for row in result.summary()]
    [True]
    """
    if not (_names_functions(methods) and methods):
        raise ValueError('methods must name functions, as in {"mine": my_function}.')
    if not _names_functions(measures := measures or {}):
        raise ValueError('measures must name functions, as in {"SI-SDR": lab.si_sdr}.')
    methods = {name: _function(method) for name, method in methods.items()}
    grid = listed_axes({} if grid is None else grid)
    varied = {name: _axis(name, each) for name, each in grid.items()}
    seeds = [checks.whole("seeds", seed, 0) for seed in listed_seeds(seeds)]
    if duration is not None:
        checks.number("duration", duration, 0, above=True)
    require_jobs(jobs)
    is_axis = isinstance(noise, Mapping)
    given = noise if is_axis else {None: "waveform" if noise is None else noise}
    axes = {"noise": tuple(listed_values("noise", given))} if is_axis else {}
    axes |= {_column(name): values for name, values in varied.items()}
    measures = {_column(str(name), [*COLUMNS, *axes]): each for name, each in measures.items()}

    reader = Reader()
    cases = reader.cases(sounds, sr, duration)
    require_few_runs([methods, cases, seeds, *axes.values()])
    rates = {case.clean.sr for case in cases.values() if case.recorded is None}
    if not rates and not (noise is None or (isinstance(noise, str) and noise == "none")):
        raise ValueError("Every sound comes with its noisy recording, so leave noise out.")
    noises = {(label, rate): reader.noise(given[label], rate) for label in given for rate in rates}
    of_noise = [name for each in noises.values() for name in arguments_of(each)]
    of_methods = [name for method in methods.values() for name in _parameters(method)]
    for name in varied:
        checks.choice("A name in grid", name, dict.fromkeys([*of_noise, *SIZES, *of_methods]))

    points = [dict(zip(varied, values, strict=True)) for values in product(*varied.values())]
    runs = list(product(given, points, cases, seeds))
    tasks = [
        (methods, measures, cases[name], noises.get((label, cases[name].clean.sr), {}), point, seed)
        for label, point, name, seed in runs
    ]
    # A bad argument of the noise must be refused now, and not after hours of runs.
    for _, _, case, keywords, point, seed in tasks[:: len(cases) * len(seeds)]:
        if not callable(keywords.get("noise")):
            noisy_sound(case, keywords, point, seed)
    notes = []
    if reader.mixed:
        notes.append(f"The channels of {', '.join(dict.fromkeys(reader.mixed))} are mixed to mono.")
    warn_user(lambda: " ".join(notes))
    notes += [
        f"{label} is told the noise's true {name}, so it is an oracle."
        for label, method in methods.items()
        for name in _parameters(method)
        if name in varied and name in of_noise and name not in SIZES
    ]

    done, stopped = until_stopped(_run, tasks, jobs, progress)
    rows = []
    for index in sorted(done):
        label, point, name, seed = runs[index]
        place: Row = {"sound": name, "seed": seed} | ({"noise": label} if is_axis else {})
        place |= {_column(key): value for key, value in point.items()}
        for method, outcome in zip(methods, done[index], strict=True):
            rows.append({"method": str(method)} | place | outcome)
    warn_user(lambda: stop_note(stopped, len(rows), len(runs) * len(methods)))
    return Comparison(rows, axes, tuple(notes), stopped)
