"""The one path from components to sources, for an excerpt, a regrouping and a whole file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from lab.core.checks import Array
from lab.core.informed.solver import Informed
from lab.core.nmf.fit import Fit
from lab.core.separation.blind_masks import Division
from lab.core.separation.directions import Directions
from lab.core.wiener import component_mask, widen
from lab.experiments.results.separation import Mixture


@dataclass(frozen=True, eq=False)
class Assignment:
    """How a mixture is shared among `count` sources. It holds for any fit with the same spectra W.

    A component that is `placed` goes whole to its group, by its α-Wiener mask. What the others make
    of each bin is shared by the `blind` method, so moving one component changes nothing else.
    """

    count: int
    groups: Array  # (K,), each component's source
    placed: Array  # (K,), booleans; all are true if there is no blind method
    blind: Directions | Division | None
    alpha: float

    def _placed_masks(self, fit: Fit) -> list[Array]:
        members = [np.flatnonzero(self.placed & (self.groups == j)) for j in range(self.count)]
        nothing = np.zeros((len(fit.W), 1))
        return [component_mask(fit, each, self.alpha) if len(each) else nothing for each in members]

    def _with_placed(self, blind: list[Array], whole: Array, placed: list[Array]) -> list[Array]:
        """Each source's part of `whole`, given the parts that the blind method gives."""
        rest = np.maximum(1 - sum(placed), 0)
        blind = blind + [0 * whole] * (self.count - len(blind))
        return [rest * part + mask * whole for part, mask in zip(blind, placed, strict=True)]

    def masks(self, mixture: Mixture, fit: Fit) -> list[Array]:
        """The share (F, T) of each bin that each source gets."""
        blind = []
        if isinstance(self.blind, Directions):
            blind = mixture.direction_masks(self.blind)
        elif self.blind:
            blind = self.blind.masks(fit, mixture.cues, self.alpha)
        return self._with_placed(blind, np.ones_like(mixture.X), self._placed_masks(fit))

    def stems(self, mixture: Mixture, fit: Fit) -> list[Array]:
        """The sources (C, N). They sum to the mixture exactly, and one with no share is silent."""
        Z = mixture.Z
        render: Callable[[Array], Array]
        if isinstance(self.blind, Directions):  # which also cancel one source by its phase
            placed = [widen(mask, Z.shape[1]) for mask in self._placed_masks(fit)]
            parts = self._with_placed(list(self.blind.images(Z)), Z, placed)
            render = mixture.synthesise
        else:
            parts, render = self.masks(mixture, fit), mixture.filtered
        *others, last = [j for j, part in enumerate(parts) if part.any()] or [0]
        stems = {j: render(parts[j]) for j in others}
        stems[last] = mixture.samples - sum(stems.values())
        return [stems.get(j, 0 * mixture.samples) for j in range(self.count)]


@dataclass(frozen=True, eq=False)
class ByScore:
    """Each component goes to its part of the score. It holds for the sound that was aligned."""

    informed: Informed

    @property
    def groups(self) -> Array:
        """(K,), each component's part."""
        parts = self.informed.notes.parts
        return np.array([parts.index(part) for part, _ in self.informed.components])

    def masks(self, mixture: Mixture, fit: Fit) -> list[Array]:
        """Each part's share of the model, at the bins and frames (F, T) of the mixture."""
        (n_fft, hop), (rows, columns), own = mixture.sizes, mixture.X.shape, self.informed
        ratio = mixture.sound.sr / own.sr
        bins = np.rint(np.arange(rows) * ratio * own.n_fft / n_fft).astype(int)
        frames = np.rint(np.arange(columns) * hop / (ratio * own.hop_length)).astype(int)
        W, H = fit.W.take(bins, 0, mode="clip"), fit.H.take(frames, 1, mode="clip")
        groups = self.groups
        models = [W[:, groups == j] @ H[groups == j] for j in range(len(own.notes.parts))]
        whole = np.maximum(np.sum(models, axis=0), np.finfo(W.dtype).tiny)
        return [model / whole for model in models]

    def stems(self, *_: object) -> list[Array]:
        """The parts (C, N), as `lab.informed_nmf` gives them: without any noise that it found."""
        return [np.atleast_2d(stem) for stem in self.informed.stems.values()]

    def blocks(self) -> Iterator[Array]:
        """The same stems in consecutive blocks (J, C, n), which take little memory."""
        return self.informed.stem_blocks()
