"""lab.noisy_nmf beside Cauchy NMF and lab.denoise, and its growth with the length."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import lab
from benchmarks.measure import music, paired, report
from lab.core.checks import Array

SR, N_FFT, RANK = 22050, 2756, 20


def estimate(data: Array) -> Array:
    return np.asarray(lab.noisy_nmf(data, RANK, sr=SR).estimate)


def damaged(seconds: int, domain: str) -> Array:
    noise = "stft" if domain == "bins" else "waveform"
    noisy = lab.corrupt(music(SR, seconds * SR), noise, alpha=1.2, level=-25, n_fft=N_FFT)
    return noisy.stft if domain == "bins" else noisy.samples


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def iteration() -> None:
    """The difference between a long fit and a short one leaves the set-up out."""
    Z = damaged(8, "bins")
    fits = {
        "ours": partial(lab.noisy_nmf, Z, RANK),
        "cauchy": partial(lab.nmf, np.abs(Z).astype(np.float32), RANK, "cauchy"),
    }
    times = paired(
        {f"{name} {n}": partial(fit, n_iter=n) for name, fit in fits.items() for n in (10, 210)}
    )
    ours, cauchy = ((times[f"{name} 210"] - times[f"{name} 10"]) / 200 for name in fits)
    report("an iteration in the bins, on 8 s", 1000 * ours, " ms")
    report("its time over one of Cauchy NMF", ours / cauchy, "×", most=4)


def main() -> None:
    iteration()
    y = damaged(5, "samples")
    times = paired({"ours": partial(estimate, y), "denoise": partial(lab.denoise, y)}, 3)
    report("5 s of samples: time over lab.denoise", times["ours"] / times["denoise"], "×", most=0.5)
    for domain in ("bins", "samples"):
        one, ten = (partial(estimate, damaged(seconds, domain)) for seconds in (6, 60))
        times = paired({"one": one, "ten": ten}, 3)
        report(
            f"{domain}: time for ten times the length", times["ten"] / times["one"], "×", most=12
        )
        report(f"{domain}: its memory", peak_bytes(ten) / peak_bytes(one), "×", most=12)
        report(f"{domain}: peak memory for a minute", peak_bytes(ten) / 1e6, " MB")
