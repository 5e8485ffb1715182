"""`listen`: the panels' player and pictures, for arrays of your own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lab.audio.sound import Sound, downmix
from lab.core import checks
from lab.core.checks import Array, Samples
from lab.core.decorators import public
from lab.core.stft import stft
from lab.experiments.base.frames import Frame, Tracks
from lab.experiments.base.settings import BaseSettings
from lab.panels.app.panel import Panel
from lab.plots.builders.pictures import spectrogram
from lab.plots.spec.view import View


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Playlist(Frame):
    """Sounds by label."""

    sounds: dict[str, Sound]

    @property
    def sr(self) -> int:
        return next(iter(self.sounds.values())).sr

    def tracks(self) -> Tracks:
        return {label: sound.samples.copy for label, sound in self.sounds.items()}


def _view(playlist: Playlist) -> View:
    n_fft, shown = 4 * round(0.016 * playlist.sr), list(playlist.sounds.items())[:6]
    spectra: list[Array] = [np.abs(stft(downmix(sound.samples), n_fft)) for _, sound in shown]
    peak = float(spectra[0].max())
    row = [
        spectrogram(label, X, peak, sound, bar=False)
        for (label, sound), X in zip(shown, spectra, strict=True)
    ]
    return View([[*row[:-1], replace(row[-1], bar=True, width=1.15)]], [210])


@public
def listen(tracks: Mapping[str, Samples] | Sound, sr: int | None = None) -> Panel:
    """Play and draw samples by label, all at the gain and on the colour scale of the first.

    Parameters
    ----------
    tracks : dict or Sound
        Sounds or arrays by label, or a single Sound. The first six are drawn.
    sr : int, optional
        The sample rate in Hz, needed if no track is a Sound. All the rates must agree.

    Returns
    -------
    Panel
        A player with spectrograms, which shows itself as the value of a cell.

    Examples
    --------
    >>> tone = Sound(np.sin(np.arange(4000) / 3), 8000)
    >>> panel = listen({"Tone": tone, "Clipped": tone.samples.clip(-0.5, 0.5)})
    >>> panel.close()
    """
    if isinstance(tracks, Sound):
        tracks = {tracks.name or "Sound": tracks}
    if not isinstance(tracks, Mapping) or not tracks:
        raise ValueError('tracks must map labels to samples, as in {"Clean": x, "Noisy": y}.')
    sr = checks.rate({f"tracks[{label!r}]": x for label, x in tracks.items()}, sr, 3000, 384_000)
    sounds = {
        str(label): Sound(checks.samples(f"tracks[{label!r}]", x), sr)
        for label, x in tracks.items()
    }

    def steps(settings: BaseSettings) -> Iterator[Frame]:
        yield Playlist(settings=settings, step=1, total=1, sounds=sounds)

    panel = Panel("listen", BaseSettings, steps, _view, synchronous=True)
    panel.add_class("sl-plain")
    return panel
