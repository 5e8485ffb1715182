"""lab.nmf2d beside torchnmf's NMF2D, at the size of the missing-data paper."""

import numpy as np
import torch
import torchnmf

import lab
from benchmarks.measure import THREADS, music, paired, report

RANK, TIME_SHIFTS, PITCH_SHIFTS, OURS, THEIRS = 2, 32, 12, 30, 2


def main() -> None:
    torch.set_num_threads(THREADS)
    X = lab.Gabor(76800, 16000).magnitudes(music(16000, 76800)) + 1e-9
    target = torch.tensor(X[None, None], dtype=torch.float32)

    def theirs() -> None:
        model = torchnmf.nmf.NMF2D(
            target.shape, RANK, kernel_size=(200 - PITCH_SHIFTS + 1, TIME_SHIFTS)
        )
        model.fit(target, beta=1, tol=-np.inf, max_iter=THEIRS)

    times = paired(
        {
            "ours": lambda: lab.nmf2d(X, RANK, TIME_SHIFTS, PITCH_SHIFTS, n_iter=OURS),
            "theirs": theirs,
        },
        3,
    )
    report("an iteration", 1000 * times["ours"] / OURS, " ms")
    report("speed over torchnmf", times["theirs"] / THEIRS / (times["ours"] / OURS), "×", least=50)
