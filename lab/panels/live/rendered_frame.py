"""A result as it was shown, and its sound and arrays as bytes."""

import io
import json
import math
import re
import zipfile
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lab.audio.preview import audible, playback_gain, resampled
from lab.audio.writing import wav_bytes
from lab.core.checks import Array
from lab.experiments.base.frames import Frame
from lab.panels.inputs import files
from lab.plots.spec.view import View

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class RenderedFrame:
    """A frame and its view, as they were shown."""

    frame: Frame
    view: View

    @cached_property
    def gain(self) -> float:
        """One gain for all tracks."""
        first = next(iter(self.frame.tracks().values()))
        return self.frame.playback_gain or playback_gain(first())

    def heard(self, track: str, rate: int | None = None) -> Array:
        """A track as it is played, (channels, N): after the gain and the limiter, at any `rate`."""
        samples = audible(self.frame.tracks()[track](), self.frame.sr, self.gain)
        return resampled(samples, self.frame.sr, rate or self.frame.sr)

    def wav(self, track: str) -> tuple[bytes, int]:
        """A track as a floating-point WAV file, and its gain in dB: 0 unless it would clip."""
        samples = self.frame.tracks()[track]()
        peak = float(np.abs(samples).max(initial=1, where=np.isfinite(samples)))
        gain = -math.ceil(20 * math.log10(peak))
        return wav_bytes(samples * 10 ** (gain / 20), self.frame.sr, "FLOAT"), gain

    def wav_as_heard(self, track: str) -> bytes:
        """A track as a WAV file, as it is played."""
        return wav_bytes(self.heard(track), self.frame.sr, "PCM_16")

    def npz(self) -> bytes:
        """The frame's arrays, with the settings that give them as JSON. It opens without pickle.

        If their run must be stopped early, `step` says where.
        """
        buffer, recipe = io.BytesIO(), self.frame.recipe()
        settings = json.dumps(recipe.settings.with_sounds(files.portable).values())
        about = {"format_version": np.array(FORMAT_VERSION), "settings": np.array(settings)}
        if recipe.step is not None:
            about["step"] = np.array(recipe.step)
        # np.savez takes allow_pickle only from NumPy 2.2 on; before, it stores it as an array.
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, array in (self.frame.arrays() | about).items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    np.save(entry, array, allow_pickle=False)
        return buffer.getvalue()


def side_by_side(
    tracks: list[tuple[RenderedFrame, str]], rate: int | None = None
) -> tuple[list[dict[str, int]], list[bytes]]:
    """Formats and samples for a blind test, all of one length, which then identifies no track."""
    sounds = [(rendered.heard(name, rate), rate or rendered.frame.sr) for rendered, name in tracks]
    seconds = min(samples.shape[1] / sr for samples, sr in sounds)
    cut = [samples[:, : max(1, round(seconds * sr))] for samples, sr in sounds]
    formats = [{"sr": sr, "channels": len(samples)} for samples, sr in sounds]
    return formats, [samples.astype("<f4").tobytes() for samples in cut]


def slug(text: str) -> str:
    """Text as part of a file name."""
    return re.sub(r"\W+", "-", text.lower()).strip("-")[:80] or "track"
