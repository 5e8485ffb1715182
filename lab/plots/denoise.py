"""The Denoising panel's view."""

from dataclasses import replace

import numpy as np

from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.metrics import rms
from lab.experiments.denoise import MODELS, Result
from lab.plots.builders.pictures import hertz, levels, seconds, shrink_columns, shrink_rows, thinned
from lab.plots.spec import colours
from lab.plots.spec.detail import finer, wave
from lab.plots.spec.guide import (
    DENOISING_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import (
    EVERYTHING,
    NO_CLEAN_SOUND,
    NOTHING_DONE,
    VisibleParts,
    advice,
    verdict,
)
from lab.plots.spec.view import Axis, Chart, Line, Picture, View, around, around_log, decibels

FEW_SWEEPS = 50
NO_NOISE = "No noise was added, so there is nothing to score."
#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "waveform": "Waveform",
    "tones": "Active tonal coefficients",
    "transients": "Active transient coefficients",
    "traces": "The sampler's traces",
}
GUIDE = Guide(
    purpose="Remove dense crackle from a waveform, with a model that expects impulses.",
    idea=(
        "Here every sample carries some noise, and a few carry a lot. The "
        "denoiser describes music as a few steady tones plus a few brief "
        "transients, and the rest as noise. It guesses each unknown in turn, over "
        "many sweeps, and averages its guesses. A Gaussian model runs beside it, "
        "and mistakes the impulses for transients. For spikes in a spectrogram, "
        "see “Outliers”; for missing stretches, “Inpainting”; and "
        "for a real recording, “Restoration”."
    ),
    papers=(DENOISING_PAPER,),
    lessons=("08-denoising",),
)
_LAYERS = Formula(
    r"y = \Phi_1 s_1 + \Phi_2 s_2 + e",
    "The noisy wave y is a sum of long cosines Φ₁ (tones), short cosines Φ₂ "
    "(transients) and noise e. Most of the coefficients s are switched off.",
)
_NOISES = {
    "stable": Formula(
        r"e_i \sim \text{SαS}(\alpha, \gamma)",
        "The stable model learns the noise's α and its scale γ, so an impulse is no surprise.",
    ),
    "gaussian": Formula(
        r"e_i \sim \text{Gaussian}(\gamma)",
        "The Gaussian model has one scale γ for all samples, so an impulse passes for sound.",
    ),
}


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
        about=f"Where in time and frequency the model believes that there are {track.lower()}.",
        detail=finer(image, shares, lambda part: levels(part, scale), 2),
    )


def _traces(result: Result) -> list[Chart]:
    settings, model = result.settings, result.models[result.settings.shown]
    shown, traces = thinned(model.n_iter), model.traces
    unit = rms(result.sound.samples)

    def line(label: str, values: Array, colour: str, style: str = "line") -> Line:
        return Line(label, shown + 1, values[shown], colour, style)

    def chart(title: str, lines: list[Line], about: str, log: bool = True) -> Chart:
        heights = [each.y for each in lines]
        y = around_log(heights) if log else around(heights, step=0.25)
        return Chart(
            title,
            Axis(0, result.total, "Sweep", whole=True),
            y,
            lines,
            (0, model.burn_in),
            about=about,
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
        chart(
            "Noise α",
            alpha,
            "The guess of the noise's α at each sweep. It should settle.",
            log=False,
        ),
        chart("Noise scale γ / RMS", gamma, "Each model's guess of the noise's level."),
        replace(
            chart(
                "Switching probability",
                switches,
                "How often a coefficient switches on (solid) or off (dashed), for tones "
                "in blue and transients in green. π₂ is the chance that a frame's lowest "
                "transient is on.",
            ),
            width=1.35,
        ),
        chart("Gains η", gains, "How strong the model expects tones and transients to be."),
    ]


def _advice(result: Result, offer: VisibleParts) -> str:
    if result.settings.n_iter < FEW_SWEEPS:
        cause = "The sampler has had too few sweeps to settle."
        return advice(cause, offer.by("n_iter", "give it more"))
    cause = "The model loses more detail than such faint noise hides."
    return advice(cause, offer.by("noise_level", "raise the noise's level"))


def _waveform(result: Result) -> Chart:
    sound, settings = result.sound, result.settings
    name = MODELS[settings.shown]
    waves = [
        wave("input" if settings.as_it_is else "noisy", result.noisy, sound.sr, colours.GREY),
        wave(f"{name} model", result.models[settings.shown].samples, sound.sr, colours.of(name)),
    ]
    some = sound.samples[:: len(sound.samples) // 9999 + 1]
    top = 2.5 * float(np.quantile(np.abs(some), 0.995)) or 1
    about = "The denoised wave, drawn over the noisy one."
    return Chart(
        "Waveform", seconds(sound), Axis(-top, top), waves, timed=True, width=1.1, about=about
    )


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """The waveforms and the significance maps, over the sampler's traces."""
    sound, settings, stable = result.sound, result.settings, result.models["stable"]
    model, score, baseline = result.models[settings.shown], result.score, result.baseline
    first = offer.plot("waveform", lambda: _waveform(result))
    first += offer.plot(
        "tones", lambda: _map(PLOTS["tones"], model.tonal_map, sound, "Tones", False)
    )
    first += offer.plot(
        "transients",
        lambda: _map(PLOTS["transients"], model.transient_map, sound, "Transients", True),
    )
    unscored = (
        NO_CLEAN_SOUND
        if settings.as_it_is
        else advice(NO_NOISE, offer.by("noise", "choose a noise"))
    )
    return (
        View(
            [first, offer.plot("traces", lambda: _traces(result))],
            [255, 230],
            caption=f"{sound.name}. Burn-in is shaded.",
            name=f"α = {stable.alpha:.2f}",
            main="Denoised",
            formulas=[_LAYERS, _NOISES[settings.shown]],
        )
        .scored(
            Score(
                "Stable model SDR",
                decibels(score),
                "How close the denoised sound is to the clean one; higher is better.",
            ),
            Score(
                "Gaussian model SDR",
                decibels(result.sdr(result.models["gaussian"].samples)),
                "The same for the Gaussian model, which expects no impulses.",
            ),
            Score(
                f"{'Input' if settings.as_it_is else 'Noisy'} SDR", decibels(baseline), NOTHING_DONE
            ),
            Score(
                "Estimated α",
                f"{stable.alpha:.2f}",
                "How impulsive the model finds the noise: 2 is Gaussian, and lower is wilder.",
            ),
            unknown=unscored,
        )
        .noted([*sound.notes, *verdict(result, score, baseline, _advice(result, offer))])
    )
