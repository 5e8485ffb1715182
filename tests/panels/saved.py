"""Reads what a panel saves."""

import re
from dataclasses import replace

import lab


def unscaled(name, content):
    """The track in a WAV download, with the gain that its name gives undone."""
    sound, gain = lab.load(content, allow_silence=True), re.search(r"gain(-\d+)dB", name)
    return replace(sound, samples=sound.samples / 10 ** (int(gain[1]) / 20)) if gain else sound
