"""Fits the blind grouping's matrix: python -m fitting.grouping AUDIO_FOLDER

The folder is laid out as docs/recordings.md describes. No held-out recording is read. With so few
instruments at hand, each pair is also replayed at other speeds, lest the matrix learn their notes.

The mixtures are the real pairs and two scenes, at 16 kHz and equal energy. The fit maximises the
mean SDR of the unsoftened masks, estimated on 2,000 bins of each mixture, less a ridge penalty and
a penalty on scores under 3.3 dB. L-BFGS runs from eight seeded starts, and the one with the least
cost on those same mixtures is kept.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from scipy.optimize import OptimizeResult, minimize
from scipy.special import expit

from lab.audio.scenes import scene
from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.separation import blind_masks
from lab.experiments import separate
from lab.experiments.base.frames import last
from lab.reproduce import blind
from lab.reproduce.records import HELD_OUT
from lab.reproduce.separation import equal_mix
from lab.reproduce.study import Options

SR = 16000
SCENES = ("clarinet-drum", "trumpet-piano")
VERSIONS = 8  # of each pair: itself, and the rest transposed
OCTAVES = 0.6  # the furthest that a source is transposed, up or down
BINS = 2000  # are drawn from each mixture
DIMENSIONS = 3
RIDGE = 0.003  # dB for each unit of the squared weights
LOW, PENALTY = 3.3, 2.0  # each dB that a mixture scores under LOW costs PENALTY dB more
STARTS, STEPS = 8, 200
DECIBELS = 10 / np.log(10)


@dataclass(frozen=True, eq=False)
class Example:
    """What a mask's SDR on one mixture depends on. Energies are shares of the mixture's."""

    points: Array  # (N, 13), the cues of the drawn bins, less their mean
    covariance: Array  # (13, 13), of those cues
    ideal: Array  # (N,), the first source's mask that leaves the least error
    least_error: float  # what that mask leaves, over all bins
    energy: float  # the geometric mean of the two sources' energies


def tuning_pairs(folder: Path) -> list[tuple[Path, Path]]:
    """The pairs of the blind study in which neither recording is held out."""
    return [
        (first, second)
        for _, first, second in blind.pairs(Options(audio=folder))
        if not {first.stem, first.parent.name, second.stem, second.parent.name} & set(HELD_OUT)
    ]


def transposed(sound: Sound, rng: np.random.Generator) -> Sound:
    """The sound's stems, each at a random speed, mixed again at equal energy."""
    played = {
        name: soxr.resample(stem.ravel(), SR * 2 ** rng.uniform(-OCTAVES, OCTAVES), SR)
        for name, stem in sound.stems.items()
    }
    length = min(map(len, played.values()))
    stems = {name: 0.05 * x[:length] / rms(x[:length]) for name, x in played.items()}
    return Sound(np.sum(list(stems.values()), axis=0), SR, stems=stems)


def mixtures(pairs: Sequence[tuple[Path, Path]], rng: np.random.Generator) -> Iterator[Sound]:
    """Every version of each pair and each scene."""
    sounds = [equal_mix(pair, SR, blind.SECONDS) for pair in pairs]
    for sound in sounds + [scene(name, SR) for name in SCENES]:
        yield sound
        for _ in range(VERSIONS - 1):
            yield transposed(sound, rng)


def example(sound: Sound, seed: int) -> Example:
    """Factorise a mixture of two stems as the Separate panel does, and draw its bins."""
    settings = separate.Settings(seed=seed)
    mixture = settings.analysed(sound)
    fit = last(settings.fits(mixture.X))
    draws = blind_masks.draw_bins(mixture.X, fit, mixture.cues, BINS)
    Z, (first, second) = mixture.Z[0], mixture.stem_spectra[:, 0]
    ideal = ((first * Z.conj()).real / (np.abs(Z) ** 2 + blind_masks.TINY)).clip(0, 1)
    points = draws.points - draws.points.mean(axis=0)
    norm = np.linalg.norm
    return Example(
        points=points,
        covariance=points.T @ points / BINS,
        ideal=ideal[draws.bins],
        least_error=float(norm(ideal * Z - first) / norm(Z)) ** 2,
        energy=float(norm(first) * norm(second) / norm(Z) ** 2),
    )


def score(metric: Array, mixture: Example) -> tuple[float, Array]:
    """The mean SDR of the unsoftened cut, estimated on the drawn bins, and its gradient (13, 3).

    With M the metric, C the covariance and v the principal axis of S = MᵀCM, the mask is
    σ(points·Mv). The axis moves with M: dv = (λI − S)⁺ dS v, where λ is its eigenvalue.
    """
    spread = mixture.covariance @ metric
    scatters, axes = np.linalg.eigh(metric.T @ spread)
    axis, others = axes[:, -1], axes[:, :-1]
    mask = expit(mixture.points @ (metric @ axis))
    # Either side of the cut may be the first source.
    miss = min(mask - mixture.ideal, mask - (1 - mixture.ideal), key=lambda each: each @ each)
    error = mixture.least_error + miss @ miss / len(miss)
    slope = -2 * DECIBELS / error * (miss * mask * (1 - mask)) @ mixture.points / len(miss)
    turn = others @ (slope @ metric @ others / (scatters[-1] - scatters[:-1]))
    gradient = np.outer(slope + spread @ turn, axis) + np.outer(spread @ axis, turn)
    return float(DECIBELS * np.log(mixture.energy / error)), gradient


def cost(weights: Array, examples: Sequence[Example]) -> tuple[float, Array]:
    """The penalties less the mean SDR, and the gradient, for a flattened metric."""
    metric = weights.reshape(-1, DIMENSIONS)
    total, gradient = RIDGE * weights @ weights, 2 * RIDGE * weights
    for mixture in examples:
        sdr, slope = score(metric, mixture)
        total += (PENALTY * max(LOW - sdr, 0) - sdr) / len(examples)
        gradient -= (1 + PENALTY * (sdr < LOW)) * slope.ravel() / len(examples)
    return float(total), gradient


def fit(examples: Sequence[Example], rng: np.random.Generator) -> Array:
    """The metric (13, 3) of least cost among those that L-BFGS reaches from random starts."""
    results: list[OptimizeResult] = []
    for start in rng.standard_normal((STARTS, len(blind_masks.CUES) * DIMENSIONS)):
        result = minimize(cost, start, (examples,), "L-BFGS-B", True, options={"maxiter": STEPS})
        print(f"Start {len(results) + 1} ends at a cost of {result.fun:.3f}.")
        results.append(result)
    metric = min(results, key=lambda result: result.fun).x.reshape(-1, DIMENSIONS)
    # Turning the space changes no mask. One fixed orientation lets two fits be compared.
    left, lengths, _ = np.linalg.svd(metric, full_matrices=False)
    return np.asarray(left * lengths * np.sign(left[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the blind grouping's matrix.")
    parser.add_argument("audio", type=Path, help="the folder of recordings")
    parser.add_argument("--out", type=Path, default=blind_masks.WEIGHTS, help="the file to write")
    args = parser.parse_args()
    pairs = tuning_pairs(args.audio) if args.audio.is_dir() else []
    if not pairs:
        parser.error(f"{args.audio} holds no pair of recordings; see docs/recordings.md.")
    rng = np.random.default_rng(0)
    examples = [example(sound, i % VERSIONS) for i, sound in enumerate(mixtures(pairs, rng))]
    metric = fit(examples, rng).round(2)
    mean = np.mean([score(metric, each)[0] for each in examples])
    print(f"The estimated mean SDR on the {len(examples)} tuning mixtures is {mean:.2f} dB.")
    named = zip(blind_masks.CUES, metric.tolist(), strict=True)
    lines = ",\n".join(f"  {json.dumps(name)}: {row}" for name, row in named)
    args.out.write_text(f"{{\n{lines}\n}}\n", "utf-8")


if __name__ == "__main__":
    main()
