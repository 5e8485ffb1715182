"""The update rules. Each turns the ratio N/D of the gradient's halves into a multiplier."""

import numpy as np

from lab.core.checks import Array

LABELS = {"mm": "MM", "me": "ME", "naive": "Naive", "accelerated": "Accelerated", "hals": "HALS"}


def multiplier(update: str, ratio: Array, exponent: float) -> Array:
    """The factor by which `update` multiplies each parameter."""
    if update == "me":
        # Liutkus, FitzGerald and Badeau (2015), Table II, with b = N and a = D/4.
        return 4 * ratio / (1 + np.sqrt(1 + 8 * ratio))
    if update == "naive" or exponent == 1:
        return ratio
    return ratio**exponent  # majorise-minimise


class Momentum:
    """Heavy-ball steps on the logarithms of W and H, for `update="accelerated"`.

    The solver keeps such a step only if it lowers the cost. Otherwise it calls `restart` and
    takes the divergence's safe step.
    """

    def __init__(self, exponent: float) -> None:
        # The MM exponent is cautious. These constants are tuned on music, over four divergences.
        self.exponent = min(1.2, 2.6 * exponent)
        self.velocities: list[Array | float] = [0.0, 0.0]
        self.streak = 0
        self.ceiling = 0.9

    def inertias(self, count: int) -> Array:
        """The share of its velocity that a parameter keeps in each of the next good steps."""
        streaks = np.arange(self.streak, self.streak + count)
        return np.minimum(self.ceiling, streaks / (streaks + 0.5))

    def push(self, ratio: Array, velocity: Array | float, inertia: float) -> tuple[Array, Array]:
        """The multiplier and the new velocity."""
        step = self.exponent * np.log(np.maximum(ratio, 1e-30))
        if not isinstance(velocity, float):
            step = step + inertia * np.minimum(np.maximum(velocity, -0.7), 1)
        return np.exp(step), step

    def multiplier(self, side: int, ratio: Array) -> Array:
        """The multiplier for W (side 0) or H (side 1)."""
        velocity = self.velocities[side] if self.streak else 0.0
        factor, self.velocities[side] = self.push(ratio, velocity, float(self.inertias(1)[0]))
        self.streak += side
        return factor

    def restart(self) -> None:
        """Reset the velocity, and lower the largest momentum."""
        self.streak = 0
        self.ceiling = max(0.5, self.ceiling - 0.02)
