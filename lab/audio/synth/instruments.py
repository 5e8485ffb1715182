"""The synthesiser's instruments: sums of partials, band-limited at any rate.

Each maps (frequency in Hz, seconds held, sample rate, random generator) to one note.
"""

from collections.abc import Callable

import numpy as np

from lab.core.checks import Array

Instrument = Callable[[float, float, int, np.random.Generator], Array]
_TOP = 9000.0  # Hz; no instrument has partials worth computing above this


def _clock(held: float, attack: float, release: float, sr: int) -> tuple[Array, Array]:
    """The times of a note's samples, and an envelope that starts and ends without a click."""
    t = np.arange(round((held + release) * sr)) / sr
    rise, fall = np.minimum(t / attack, 1), np.clip((held + release - t) / release, 0, 1)
    return t, np.sin(np.pi / 2 * rise) ** 2 * fall**2


def _numbers(frequency: float, sr: int, most: int) -> Array:
    """The numbers of the partials that fit under half the rate, as a column."""
    return np.arange(1, max(1, min(most, int(min(_TOP, 0.47 * sr) / frequency))) + 1)[:, None]


def _partials(cycles: Array, amplitudes: Array, rng: np.random.Generator) -> Array:
    cycles = cycles + rng.random((len(cycles), 1))
    turns = (cycles - np.floor(cycles)).astype(np.float32)
    return (amplitudes * np.sin(np.float32(2 * np.pi) * turns)).sum(axis=0)


def _noise(size: int, centre: float, octaves: float, sr: int, rng: np.random.Generator) -> Array:
    """Noise in a band around `centre` Hz."""
    padded = 1 << size.bit_length()
    distance = np.log2(np.maximum(np.fft.rfftfreq(padded, 1 / sr), 1) / centre) / octaves
    band = np.fft.irfft(np.fft.rfft(rng.standard_normal(padded)) * np.exp(-0.5 * distance**2))
    return band[:size] * np.sqrt(sr / (4 * centre * octaves))


def _peak(frequencies: Array, centre: float, width: float) -> Array:
    return 1 / (1 + ((frequencies - centre) / width) ** 2)


def _vibrato(t: Array, rate: float, cents: float, rng: np.random.Generator) -> Array:
    """The frequency's ratio to the written pitch; the vibrato grows as the note is held."""
    wobble = np.sin(2 * np.pi * (rate * rng.uniform(0.95, 1.05) * t + rng.random()))
    return 2 ** (cents * np.clip(t / 0.35, 0, 1) * wobble / 1200)


def guitar(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A string plucked near the bridge, on a resonant body."""
    t, envelope = _clock(held, 0.004, 0.12, sr)
    k = _numbers(frequency, sr, 28)
    f = frequency * k * np.sqrt(1 + 3e-5 * k**2)
    pluck = (0.1 + np.abs(np.sin(np.pi * k * 0.17))) / k**1.25
    body = 1 + _peak(f, 105, 25) + _peak(f, 210, 40) + 0.6 * _peak(f, 420, 90)
    tone = _partials(f * t, pluck * body * np.exp(-(1.3 + f / 650) * t), rng)
    return envelope * (tone + 0.08 * _noise(len(t), 1200, 1.3, sr, rng) * np.exp(-70 * t))


def piano(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A stiff string with a quick and a slow decay, struck by a hammer."""
    t, envelope = _clock(held, 0.003, 0.09, sr)
    k = _numbers(1.04 * frequency, sr, 20)
    f = frequency * k * np.sqrt(1 + 2.5e-4 * k**2)
    strike = (0.15 + np.abs(np.sin(np.pi * k / 8))) / k**1.2 / (1 + (f / 2200) ** 2)
    slow = np.exp(-(0.7 + f / 1500) * t)
    tone = _partials(f * t, strike * (0.45 * slow + 0.55 * slow**5), rng)
    return 2 * envelope * (tone + 0.03 * _noise(len(t), 350, 1.2, sr, rng) * np.exp(-45 * t))


def bass(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A round, finger-plucked bass."""
    t, envelope = _clock(held, 0.008, 0.08, sr)
    k = _numbers(frequency, sr, 10)
    return envelope * _partials(frequency * k * t, np.exp(-(1.2 + 0.8 * k) * t) / k**1.3, rng)


def trumpet(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """Brass: the high partials arrive later and leave sooner than the low."""
    t, envelope = _clock(held, 0.04, 0.06, sr)
    k = _numbers(frequency, sr, 18)
    cycles = np.cumsum(frequency * _vibrato(t, 5.2, 5, rng)) / sr
    colour = (0.5 + _peak(frequency * k, 1200, 600)) / (1 + (frequency * k / 1900) ** 3)
    force = envelope * (0.85 + 0.15 * np.exp(-6 * t))
    return 0.5 * _partials(k * cycles, colour * force ** (1 + 0.2 * k), rng)


def clarinet(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A closed tube: mostly odd partials, and a little breath."""
    t, envelope = _clock(held, 0.03, 0.06, sr)
    k = _numbers(frequency, sr, 15)
    cycles = np.cumsum(frequency * _vibrato(t, 4.8, 4, rng)) / sr
    even = np.clip(frequency * k / 4000, 0, 1) ** 2 * 0.8 + 0.03
    colour = np.where(k % 2, 1, even) / k**0.8 / (1 + (frequency * k / 2000) ** 3)
    breath = 0.006 * envelope * _noise(len(t), 2000, 1, sr, rng)
    return _partials(k * cycles, colour * envelope ** (1 + 0.12 * k), rng) + breath


def voice(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A sung vowel that scoops up to its pitch and opens into vibrato."""
    t, envelope = _clock(held, 0.07, 0.1, sr)
    k = _numbers(1.04 * frequency, sr, 16)
    pitch = frequency * _vibrato(t, 5.5, 45, rng) * 2 ** (-70 * np.exp(-t / 0.05) / 1200)
    first, second = [(780, 1180), (480, 850), (520, 1750)][rng.integers(3)]  # ah, oh, eh
    f = k * pitch
    mouth = 0.25 + _peak(f, first, 130) + 0.7 * _peak(f, second, 150) + _peak(f, 2900, 300)
    tone = _partials(k * np.cumsum(pitch) / sr, mouth / k**1.1 / (1 + (f / 3800) ** 4), rng)
    return envelope * (tone + 0.005 * _noise(len(t), 2800, 0.8, sr, rng))


def drum(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A hand drum: low notes boom at the centre, high ones crack at the rim."""
    t, envelope = _clock(0.35, 0.001, 0.1, sr)
    modes = np.array([[1.0], [1.59], [2.14], [2.3], [2.65]])
    cycles = np.cumsum(frequency * (1 + 0.35 * np.exp(-45 * t))) / sr
    skin = _partials(modes * cycles, np.exp(-(5 + frequency / 20) * modes * t) / modes**2, rng)
    slap = min(0.6, frequency / 500) * _noise(len(t), 2200, 1.2, sr, rng) * np.exp(-55 * t)
    return envelope * (skin + slap)


def kick(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A bass drum: a low tone that falls to its pitch, and the tap of the beater."""
    t, envelope = _clock(0.25, 0.001, 0.08, sr)
    cycles = np.cumsum(frequency * (1 + 1.5 * np.exp(-40 * t))) / sr
    beater = 0.06 * _noise(len(t), 1500, 1, sr, rng) * np.exp(-150 * t)
    return envelope * (np.sin(2 * np.pi * cycles) * np.exp(-13 * t) + beater)


def snare(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A snare drum: a short tone from the skin, and a longer rattle from the wires."""
    t, envelope = _clock(0.2, 0.001, 0.08, sr)
    modes = np.array([[1.0], [1.59], [2.14]])
    cycles = np.cumsum(frequency * (1 + 0.15 * np.exp(-60 * t))) / sr
    skin = _partials(modes * cycles, np.exp(-22 * modes * t) / modes**1.5, rng)
    return envelope * (skin + 0.3 * _noise(len(t), 2200, 1.1, sr, rng) * np.exp(-20 * t))


def hihat(frequency: float, held: float, sr: int, rng: np.random.Generator) -> Array:
    """A closed hi-hat: a short hiss four octaves above the written pitch, or as high as fits."""
    t, envelope = _clock(0.12, 0.001, 0.05, sr)
    hiss = _noise(len(t), min(16 * frequency, 0.42 * sr), 0.4, sr, rng)
    return 0.3 * envelope * hiss * np.exp(-38 * t)


#: The instruments whose notes are strokes, with no harmonic series.
DRUMS = (drum, kick, snare, hihat)
INSTRUMENTS: dict[str, Instrument] = {
    play.__name__: play for play in (guitar, piano, bass, trumpet, clarinet, voice, *DRUMS)
}
