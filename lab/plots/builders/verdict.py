"""The notes for a result that has no score, or a poor one."""

from lab.experiments.base.frames import Frame

NO_CLEAN_SOUND = "There is no clean sound to compare with, so judge the result by ear."
NO_STEMS = "Scores need the true stems, so judge the result by ear."
NOTHING_DONE = "The SDR of the damaged sound, which is the score of doing nothing."
LEAST_GAIN = 0.1  # dB: one step of a score as it is shown


def finished(frame: Frame) -> bool:
    """Whether a result is fit to be judged. A run under way may yet improve."""
    return frame.step >= frame.total and not frame.draft


def verdict(frame: Frame, score: float, baseline: float, advice: str) -> list[str]:
    """A note that ends in `advice`, if a finished score in dB beats no trivial estimate."""
    if not finished(frame):
        return []
    if score < baseline + LEAST_GAIN:
        return [f"This is no better than doing nothing. {advice}".strip()]
    return [f"This is no better than silence, which scores 0 dB. {advice}"] if score < 0 else []
