"""The Denoise panel's view."""

from dataclasses import replace

import numpy as np

from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.metrics import rms
from lab.experiments.denoise import MODELS, Result
from lab.plots.builders.pictures import hertz, levels, seconds, shrink_columns, shrink_rows, thinned
from lab.plots.spec import colours
from lab.plots.spec.detail import finer, wave
from lab.plots.spec.view import Axis, Chart, Line, Picture, View, around, around_log, decibels


def _map(title: str, shares: Array, sound: Sound, track: str, bar: bool) -> Picture:
    image, scale = (
        levels(shrink_rows(shrink_columns(shares)), Axis(0, 1)),
        Axis(0, 1, "Probability"),
    )
    return Picture(
        title,
        seconds(sound),
        hertz(sound),
        image,
        scale,
        "cividis",
        bar,
        track=track,
        width=1 + 0.15 * bar,
        detail=finer(image, shares, lambda part: levels(part, scale), 2),
    )


def _traces(result: Result) -> list[Chart]:
    settings, model = result.settings, result.models[result.settings.shown]
    shown, traces = thinned(model.n_iter), model.traces
    unit = rms(result.sound.samples)

    def line(label: str, values: Array, colour: str, style: str = "line") -> Line:
        return Line(label, shown + 1, values[shown], colour, style)

    def chart(title: str, lines: list[Line], log: bool = True) -> Chart:
        heights = [each.y for each in lines]
        y = around_log(heights) if log else around(heights, step=0.25)
        return Chart(
            title, Axis(0, result.total, "Sweep", whole=True), y, lines, (0, model.burn_in)
        )

    alpha = [line("", traces["alpha"], colours.of(MODELS[settings.shown]))]
    gamma = [
        line(MODELS[name], each.traces["scale"] / unit, colours.of(MODELS[name]))
        for name, each in result.models.items()
    ]
    if settings.noise != "none":
        for lines, truth in [
            (alpha, settings.noise_alpha),
            (gamma, 10 ** (settings.noise_level / 20)),
        ]:
            lines.append(
                Line(
                    "true" * (lines is alpha),
                    [0, result.total],
                    [truth] * 2,
                    colours.GREY,
                    "dashed",
                )
            )
    tones, transients = colours.BLUE, colours.GREEN
    switches = [
        line("1 − P₀₀", 1 - traces["P1_00"], tones),
        line("1 − P₁₁", 1 - traces["P1_11"], tones, "dashed"),
        line("", 1 - traces["P2_00"], transients),
        line("", 1 - traces["P2_11"], transients, "dashed"),
        line("π₂", traces["pi2"], colours.PINK),
    ]
    gains = [
        line("tones", traces["gain1"] / unit**2, tones),
        line("transients", traces["gain2"] / unit**2, transients),
    ]
    return [
        chart("Noise α", alpha, log=False),
        chart("Noise scale γ / RMS", gamma),
        replace(chart("Switching probability", switches), width=1.35),
        chart("Gains η", gains),
    ]


def view(result: Result) -> View:
    """The waveforms and the significance maps, over the sampler's traces."""
    sound, settings, stable = result.sound, result.settings, result.models["stable"]
    model, name = result.models[settings.shown], MODELS[settings.shown]
    waves = [
        wave("input" if settings.as_it_is else "noisy", result.noisy, sound.sr, colours.GREY),
        wave(f"{name} model", model.samples, sound.sr, colours.of(name)),
    ]
    top = (
        2.5 * float(np.quantile(np.abs(sound.samples[:: len(sound.samples) // 9999 + 1]), 0.995))
        or 1
    )
    return View(
        [
            [
                Chart("Waveform", seconds(sound), Axis(-top, top), waves, timed=True, width=1.1),
                _map("Active tonal coefficients", model.tonal_map, sound, "Tones", False),
                _map(
                    "Active transient coefficients", model.transient_map, sound, "Transients", True
                ),
            ],
            _traces(result),
        ],
        [255, 230],
        {
            "Stable model SDR": decibels(result.sdr(stable.samples)),
            "Gaussian model SDR": decibels(result.sdr(result.models["gaussian"].samples)),
            f"{'Input' if settings.as_it_is else 'Noisy'} SDR": decibels(result.sdr(result.noisy)),
            "Estimated α": f"{stable.alpha:.2f}",
        },
        f"{sound.name}. Burn-in is shaded.",
        name=f"α = {stable.alpha:.2f}",
        main="Denoised",
    ).noted(sound.notes)
