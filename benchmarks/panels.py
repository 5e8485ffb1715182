"""The NMF panel on a long sound, `interact`, and Robustness, without a browser."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

import lab
import lab.panels
from benchmarks.measure import music, report, seconds
from lab.experiments import robustness


def watched(panel: lab.panels.Panel, **changes: object) -> list[float]:
    """The seconds from a change to each frame that the panel sends."""
    times, start = [], time.perf_counter()

    def note(change: object) -> None:
        times.append(time.perf_counter() - start)

    panel.stage.observe(note, "status")
    panel.set(**changes)
    panel.wait()
    panel.stage.unobserve(note, "status")
    assert not panel.error, panel.error
    return times


def long_sound(panel: lab.panels.Panel, folder: str, rounds: int = 3) -> None:
    samples, runs = music(44100, 60 * 44100), []
    for index in range(rounds + 1):
        path = Path(folder, f"{index}.flac")  # a new file, so that no cache helps
        soundfile.write(path, samples / np.abs(samples).max(), 44100)
        runs.append(watched(panel, sound=str(path), sr=44100, duration=60))
    first, second, whole = np.transpose([[run[0], run[1], run[-1]] for run in runs[1:]])
    report("60 s at 44.1 kHz: from opening the file to the result", whole, " s")
    report("its first frame, a preview", 1000 * first, " ms", most=300)
    report("its first frame of the whole sound", 1000 * second, " ms")
    again = [watched(panel, rank=rank)[0] for rank in (29, 30)]
    report("its first frame after a change of rank", 1000 * np.array(again), " ms", most=300)


def default(panel: lab.panels.Panel) -> None:
    first = [watched(panel, seed=seed)[0] for seed in range(1, 6)]
    report("the default: new noise to the first frame", 1000 * np.array(first), " ms", most=100)
    times = watched(panel, n_iter=2000)
    report("its frames a second", (len(times) - 1) / (times[-1] - times[0]), "", least=20)


def own_function() -> None:
    """The functions take no time themselves, so all that is measured is the panel's."""
    samples = music(22050, 5 * 22050)
    functions: dict[str, Callable[..., object]] = {
        "5 s of sound at 22.05 kHz": lambda k: lab.Sound(samples / k, 22050),
        "a method's scored estimate": lambda noisy, k: noisy.samples / k,
    }
    for name, function in functions.items():
        panel = lab.panels.interact(function, k=(1, 20))
        panel.wait()
        added = np.array([watched(panel, k=k)[-1] for k in range(1, 10)])
        report(f"what interact adds to {name}", 1000 * added, " ms", most=100)
        panel.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        panel = lab.panels.explorer()
        panel.wait()
        default(panel)
        panel.set(n_iter=200, seed=0)
        panel.wait()
        long_sound(panel, folder)
        panel.close()
    own_function()
    report(
        "Robustness's default",
        seconds(lambda: robustness.run(robustness.Settings(), progress=None)),
        " s",
    )
