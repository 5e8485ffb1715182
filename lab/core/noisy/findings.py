"""What a fit of sound plus noise says of the noise, and when it warns."""

from collections.abc import Sequence

from lab.core.noisy.channel import Channel
from lab.core.noisy.noise import ALL_NOISE_DB, decibels_to_sound
from lab.core.noisy.tail import ALLOWED_ALPHA

NO_NOISE = "No noise was found, so the sound is left as it is."


def noisiest(channels: Sequence[Channel]) -> Channel:
    """The channel whose noise is reported: the one from which most is removed."""
    return max(channels, key=lambda each: (each.had_outliers, each.noise.share * each.unit**2))


def _doubt(channel: Channel) -> str:
    if channel.noise.decibels > ALL_NOISE_DB:
        return "The noise cannot be told from the sound: nearly all of the recording is like noise."
    if channel.noise.is_doubtful:
        return (
            "The noise cannot be told from the sound, much of which is as steady as noise. "
            "What is in doubt is left in."
        )
    return ""


def finding(channels: Sequence[Channel]) -> str:
    """What was found and removed, in a sentence or two."""
    main = noisiest(channels)
    found = []
    if main.had_outliers and main.measured_alpha < ALLOWED_ALPHA:
        found.append(f"impulsive noise of α = {main.measured_alpha:g} in the {main.domain}")
    elif main.had_outliers:
        found.append(f"some noise or a few outliers in the {main.domain}")
    if main.noise.found:
        level = decibels_to_sound(main.noise.share)
        colour = "white" if main.noise.is_white else "coloured"
        side = "under" if level < 0.5 else "over"
        found.append(f"steady {colour} noise {abs(level):.0f} dB {side} the sound")
    if not found:
        return _doubt(main) or NO_NOISE
    return f"The model found {', and beneath it '.join(found)}. {_doubt(main)}".strip()


def caution(channels: Sequence[Channel]) -> str:
    """The warning for a caller of `noisy_nmf`, or "" if none is needed."""
    main = noisiest(channels)
    remedy = 'If there is noise, pass colour="white" or colour="coloured" to have it removed.'
    if main.noise.decibels > ALL_NOISE_DB:
        return f"{_doubt(main)} Listen to what was removed."
    if main.noise.is_doubtful:
        return f"{_doubt(main)} {remedy}"
    return "" if main.had_outliers or main.noise.found else NO_NOISE
