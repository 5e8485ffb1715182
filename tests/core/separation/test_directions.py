"""Separation by direction."""

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

import lab
from lab import cli
from lab.core.separation.directions import Directions, find_directions, panned
from lab.experiments import separate
from lab.plots.separate import view

SR = 8000


@pytest.fixture(scope="module")
def parts():
    duet, other = lab.scene("trumpet-piano", SR), lab.scene("clarinet-drum", SR)
    return [x[: 4 * SR] for x in (*duet.stems.values(), next(iter(other.stems.values())))]


def placed(parts, angles):
    return np.array([panned(x, angle) for x, angle in zip(parts, angles, strict=False)])


@pytest.mark.parametrize("angles", [(26, 64), (0, 90), (40, 50), (-30, 45), (15, 45, 75)])
def test_panned_sources_are_found_and_separated(parts, angles):
    truths = placed(parts, angles)
    Z = lab.stft(truths.sum(axis=0))
    found = find_directions(Z)
    assert found.angles == pytest.approx(angles, abs=0.5)
    images = found.images(Z)
    assert np.abs(images.sum(axis=0) - Z).max() < 1e-3 * np.abs(Z).max()
    for truth, estimate in zip(truths, lab.istft(images, 4 * SR), strict=True):
        assert lab.sdr(truth, estimate) > {2: 20, 3: 8}[len(angles)]  # half scores under 3.1


def test_the_atoms_of_a_cauchy_vector_are_found():
    rng = np.random.default_rng(0)
    normal = rng.standard_normal((4, 3, 100, 400))
    spectra = (normal[0] + 1j * normal[1]) / np.abs(normal[2])
    Z = placed(spectra, (10, 50, 110)).sum(axis=0).reshape(2, 100, 400)
    assert find_directions(Z).angles == pytest.approx([10, 50, 110], abs=0.5)


def test_only_minor_atoms_may_be_left_out():
    coded = Directions(np.zeros(360), {26.0: 0.4, 45.0: 0.02, 64.0: 0.3})
    assert coded.choices[2].angles.tolist() == [26, 64]
    assert list(Directions(np.zeros(360), {26.0: 0.4, 45.0: 0.2, 64.0: 0.3}).choices) == [3]


def test_centred_spaced_and_reverberant_sounds_are_not_split(parts):
    x = parts[0] + parts[1]
    room = np.random.default_rng(0).standard_normal((2, 2000)) * np.exp(-np.arange(2000) / 400)
    for stereo in ([x, x], [x, -x], [x, 0 * x], [x, np.roll(x, 5)], fftconvolve(x[None], room)):
        assert len(find_directions(lab.stft(np.array(stereo))).angles) < 2


def test_the_panel_uses_and_shows_directions_unless_the_user_groups():
    given = {"stems": ("scene:trumpet-piano",), "sr": SR, "duration": 3, "n_iter": 5}
    result = separate.run(separate.Settings(stereo=True, **given))
    assert result.score > 20
    assert np.allclose(sum(result.stems.values()), result.mixture.samples)
    assert np.array_equal(result.tracks()["Source A"](), result.stems["Source A"])
    (chart,) = [plot for row in view(result).rows for plot in row if plot.title == "Directions"]
    assert [line.label for line in chart.lines[1:]] == ["26°", "64°"]
    for change in (
        {"grouping": "hand", "soft_masks": False},
        {"use_directions": False},
        {"sources": 3},
    ):
        assert separate.run(separate.Settings(stereo=True, **given, **change)).directions is None


@pytest.mark.long
def test_the_command_keeps_each_direction_in_one_file(parts, tmp_path):
    truths = np.tile(placed(parts, (26, 64)), 12)
    truths[0, :, : 20 * SR] = 0  # one instrument comes in late
    soundfile.write(tmp_path / "duet.wav", truths.sum(axis=0).T, SR, "FLOAT")
    arguments = [str(tmp_path / "duet.wav"), "--sources", "2", "--out", str(tmp_path)]
    assert cli.main(["separate", *arguments]) == 0
    stems = [soundfile.read(tmp_path / f"duet-{letter}.wav")[0].T for letter in "AB"]
    assert np.allclose(sum(stems), truths.sum(axis=0), atol=1e-4)
    assert min(map(lab.sdr, truths, stems)) > 20
