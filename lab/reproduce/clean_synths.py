"""Clean synthetic sounds that resemble damage, and that a restoration must leave alone.

A square wave is flat like clipping, a saw's edge is as sudden as a click, a drone is as steady as
hum, and a rest is as silent as a dropout. `sounds` gives them all. Its seed draws the pitches and
the tempi, so a result can be checked on sounds that it was not tuned on.
"""

from collections.abc import Sequence

import numpy as np

from lab.core.checks import Array

WAVEFORMS = ("sine", "triangle", "saw", "square", "pulse")
#: The share of each period for which a pulse wave is high.
DUTY = 0.25
#: The peak of every sound.
PEAK = 0.5
#: The minor pentatonic scale, in semitones.
_SCALE = (0, 3, 5, 7, 10, 12)
#: The frequencies of a circular membrane's first modes, relative to the lowest (Bessel zeros).
_MEMBRANE = (1.0, 1.594, 2.136, 2.296, 2.653)


def _period(waveform: str, phase: Array) -> Array:
    """The waveform at each phase, from 0 to 1."""
    if waveform == "sine":
        return np.sin(2 * np.pi * phase)
    if waveform == "triangle":
        return 4 * np.abs(phase - 0.5) - 1
    if waveform == "saw":
        return 2 * phase - 1
    return np.where(phase < {"square": 0.5, "pulse": DUTY}[waveform], 1.0, -1.0)


def tone(waveform: str, hertz: float, length: int, sr: int, band_limited: bool = False) -> Array:
    """`length` samples of an oscillator. A naive one aliases; a band-limited one does not."""
    phase = np.arange(length) * hertz / sr % 1
    if not band_limited:
        return _period(waveform, phase)
    grid = np.arange(2**16) / 2**16
    harmonics = np.fft.rfft(_period(waveform, grid))[: int(np.ceil(sr / 2 / hertz))]
    return np.interp(phase, grid, np.fft.irfft(harmonics, len(grid)), period=1)


def line(
    waveform: str,
    pitches: Sequence[float],
    beat: float,
    sr: int,
    band_limited: bool = False,
    *,
    gate: float = 1.0,
    fade: float = 0.0,
) -> Array:
    """A note of `beat` seconds for each pitch in Hz.

    Each sounds for the share `gate` of its beat, and fades in and out over `fade` seconds.
    """
    notes = np.zeros((len(pitches), round(beat * sr)))
    length = round(gate * notes.shape[1])
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 1
    envelope = np.minimum(1, from_edge / max(fade * sr, 1))
    for note, hertz in zip(notes, pitches, strict=True):
        note[:length] = envelope * tone(waveform, hertz, length, sr, band_limited)
    return notes.ravel()


def strokes(
    partials: Sequence[float], decay: float, beat: float, duration: float, sr: int
) -> Array:
    """A stroke every `beat` seconds, whose partials, in Hz, fall by 1/e in `decay` seconds."""
    t = np.arange(round(duration * sr)) / sr
    ring = sum(np.sin(2 * np.pi * f * t) / k for k, f in enumerate(partials, 1) if f < sr / 2)
    stroke, out = ring * np.exp(-t / decay), np.zeros(len(t))
    for start in range(round(beat * sr / 2), len(t), round(beat * sr)):
        out[start:] += stroke[: len(t) - start]
    return out


def as_16_bit(samples: Array) -> Array:
    """The samples as a 16-bit file holds them, without dither."""
    return np.round(samples * 2**15) / 2**15


def sounds(sr: int = 22050, seed: int = 0, duration: float = 6.0) -> dict[str, Array]:
    """Bass lines, melodies and drones of every waveform, metronomes and ringing drums, by name."""
    rng, made = np.random.default_rng(seed), {}

    def pitch(low: int, high: int) -> float:
        """A note of the tempered scale between two MIDI numbers, in Hz."""
        return 440 * 2 ** ((int(rng.integers(low, high)) - 69) / 12)

    for waveform in WAVEFORMS:
        for band_limited in (False, True) if waveform != "sine" else (False,):
            name = f"band-limited {waveform}" if band_limited else waveform
            for part, lowest in [("bass", 28), ("melody", 55)]:
                beat, root = rng.uniform(0.15, 0.6), pitch(lowest, lowest + 14)
                pitches = root * 2 ** (rng.choice(_SCALE, int(duration / beat)) / 12)
                gate, fade = rng.choice([1.0, 0.95, 0.8]), rng.choice([0.0, 0.003, 0.01])
                made[f"{name} {part}"] = line(
                    waveform, pitches, beat, sr, band_limited, gate=gate, fade=fade
                )
            held = tone(waveform, pitch(33, 72), round(duration * sr), sr, band_limited)
            made[f"{name} drone"] = held
    for name, decay in [("tick", 0.001), ("woodblock", 0.008), ("beep", 0.03)]:
        beat = 60 / rng.integers(60, 200)
        made[f"{name} metronome"] = strokes([pitch(79, 98)], decay, beat, duration, sr)
    for name, lowest in [("bass drum", 30), ("tom", 42), ("conga", 54)]:
        fundamental = pitch(lowest, lowest + 10)
        modes = [fundamental * ratio for ratio in _MEMBRANE]
        decay, beat = rng.uniform(0.1, 0.6), 60 / rng.integers(70, 300)
        made[f"ringing {name}"] = strokes(modes, decay, beat, duration, sr)
    return {name: PEAK * x / np.abs(x).max() for name, x in made.items()}
