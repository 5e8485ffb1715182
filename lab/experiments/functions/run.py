"""Calls a user's function, and makes a Result of each value that it gives."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lab.audio.corrupt import Corrupted, NoisySound
from lab.audio.sound import Sound
from lab.core.checks import is_number
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit
from lab.experiments.base.frames import UNKNOWN_TOTAL
from lab.experiments.functions import values
from lab.experiments.functions.output import Output
from lab.experiments.functions.parameters import parameters_of
from lab.experiments.functions.result import MethodResult, Result
from lab.experiments.functions.values import ESTIMATE, Thing
from lab.experiments.parameters.sound import INPUT, WithNoise, WithSound


def returned(
    function: Callable[..., Any], /, *first: Any, **keywords: Any
) -> Iterator[tuple[Any, bool]]:
    """Yield each value that a function yields or returns, and whether more may follow."""
    try:
        value = function(*first, **keywords)
        if not inspect.isgenerator(value):
            yield value, False
            return
        with closing(value):
            while True:
                yield next(value), True
    except StopIteration as end:
        if end.value is not None:
            yield end.value, False
    except SystemExit as error:
        raise RuntimeError("The function tried to exit Python").with_traceback(
            error.__traceback__
        ) from None


def _copied(argument: Any) -> Any:
    """The function may change its arrays in place, which must not reach the next call."""
    is_data = isinstance(argument, np.ndarray | Sound | NoisySound | Fit)
    return deepcopy(argument) if is_data else argument


def _method_fields(settings: Any, clean: Sound, noisy: Corrupted, value: Any) -> dict[str, Any]:
    samples, others = values.split_estimate(value, noisy)
    first = {settings.called("Clean"): clean}
    if not settings.as_it_is:
        first["Noisy"] = Sound(noisy.samples, clean.sr)
    things = values.named(others, clean.sr, first | {ESTIMATE: Sound(samples, clean.sr)})
    return {"things": things, "clean": clean, "noisy": noisy}


def _plain_fields(given: dict[str, Thing], sr: int | None, value: Any) -> dict[str, Any]:
    things = values.named([] if value is None else list(values.parts(value)), sr, given)
    for fit in [each for each in things.values() if isinstance(each, NoisyFit)][:1]:
        if isinstance(fit.estimate, Sound):
            things.setdefault(ESTIMATE, fit.estimate)
    return {"things": things}


def steps(settings: Any) -> Iterator[Result]:
    """Yield a Result for each value of the function."""
    keywords = settings.keywords()
    first: list[Sound | NoisySound] = []
    kind: type[Result] = Result
    if isinstance(settings, WithNoise):
        clean = settings.excerpt()
        noisy = settings.corrupted(clean)
        kind, fields_of = MethodResult, partial(_method_fields, settings, clean, noisy)
        first = [noisy.without_clean_sound()]
    else:
        sound = next((each for each in keywords.values() if isinstance(each, Sound)), None)
        if isinstance(settings, WithSound):
            sound = settings.excerpt()
            first = [_copied(sound)]
        usual = getattr(parameters_of(settings.function).get("sr"), "default", None)
        sr = keywords.get("sr", sound.sr if sound else usual)
        given: dict[str, Thing] = {INPUT: sound} if sound else {}
        fields_of = partial(_plain_fields, given, sr if is_number(sr) else None)
    copies = {name: _copied(each) for name, each in keywords.items()}
    output, result = Output(), None
    histories: dict[str, list[tuple[int, float]]] = {}
    calls = output.during(returned(settings.function, *first, **copies))
    for step, (value, goes_on) in enumerate(calls, 1):
        fields = fields_of(value)
        fields["things"] = values.named(output.beside(fields["things"]), None, fields["things"])
        total = UNKNOWN_TOTAL if goes_on else step
        result = kind(
            settings=settings, step=step, total=total, value=value, histories=histories, **fields
        )
        for name, number in result.of_kind(float).items():
            histories.setdefault(name, []).append((step, number))
        if isinstance(result, MethodResult) and result.has_reference and total > 1:
            histories.setdefault(result.score_label, []).append((step, result.sdr))
        yield result
    if result is None:
        raise ValueError("The generator ended without yielding anything.")
    if result.total > result.step:
        things = result.things | output.printed()
        yield replace(result, total=result.step, things=things)
