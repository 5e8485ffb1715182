from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lab
from lab import cli
from lab.experiments import separate, whole_file
from lab.experiments.base.frames import last
from lab.plots.separate import view
from lab.reproduce.separation import equal_mix

SR = 8000


def separated(sound, **options):
    settings = separate.Settings(**{"n_iter": 60} | options)
    return last(separate.factorise(settings, settings.analysed(sound)))


def two_noises():
    a, b = 0.05 * np.random.default_rng(0).standard_normal((2, 3 * SR))
    return lab.Sound(a + b, SR, "noises", stems={"a": a, "b": b})


@pytest.mark.parametrize("drums", ["breakbeat.flac", "percussion-1.flac"])
def test_a_real_cello_leaves_real_drums(audio, drums):
    sound = equal_mix([audio / "solo/cello.wav", audio / "drums" / drums], 16000, 4)
    result = separated(sound)
    for name, truth in zip(result.scores[0], result.mixture.references.values(), strict=True):
        assert lab.sdr(truth, result.stems[name]) > 7


def test_like_sources_get_near_halves_and_the_panel_and_the_command_say_so(tmp_path, capsys):
    result = separated(two_noises())
    assert np.abs(result.masks[0] - 0.5).max() < 0.11
    assert_allclose(result.tracks()["Source A"](), result.stems["Source A"])
    drawn = view(result)
    assert "softened" in drawn.caption
    rows = drawn.rows[1][-1].rows
    assert [row[0] for row in rows[1:3]] == ["↳ the mixture", "↳ half of it"]
    assert float(rows[2][1]) == pytest.approx(3, abs=0.15)
    lab.save(tmp_path / "n.wav", result.mixture.samples, SR)
    words = ["separate", str(tmp_path / "n.wav"), "--sources", "2", "--out", str(tmp_path)]
    assert cli.main(words) == 0 and "softened" in capsys.readouterr().out


@pytest.mark.parametrize("options", [{"rank": 1}, {"sources": 8}, {"divergence": "levy"}])
@pytest.mark.parametrize("length", [1000, SR])
def test_masks_share_every_bin(options, length):
    sound = two_noises()
    result = separated(replace(sound, samples=sound.samples[:length], stems={}), **options)
    assert np.min(result.masks) >= 0
    assert_allclose(sum(result.masks), 1, atol=1e-5)


def test_the_sample_is_bounded_spread_and_without_silence():
    blocks = (np.full((2, 300), float(k % 2 * k)) for k in range(1000))
    sample, whole = whole_file.sample_of(blocks, 100)
    pieces = sample[0, ::300]
    assert not whole and len(pieces) == whole_file.PIECES
    assert pieces.all() and pieces[0] < 50 and pieces[-1] > 900


@pytest.mark.parametrize("method", ["kl", "is"])
def test_a_long_stereo_file_keeps_each_source_in_its_own_stem(tmp_path, monkeypatch, method):
    monkeypatch.setattr(whole_file, "PIECES", 3)
    tone, drum = (np.resize(s, 32 * SR) for s in lab.scene("clarinet-drum", SR).stems.values())
    louder = np.linspace(0.5, 1.5, len(tone))  # the louder source changes half-way
    truths = [np.outer([0.3, 0.3], each) for each in (tone * louder, drum * louder[::-1])]
    lab.save(tmp_path / "x.wav", sum(truths), SR)
    words = ["separate", tmp_path / "x.wav", "--sources", 2, "--method", method, "--out", tmp_path]
    assert cli.main(list(map(str, words))) == 0
    parts = [lab.load(tmp_path / f"x-{letter}.wav", mono=False).samples for letter in "AB"]
    assert_allclose(sum(parts), lab.load(tmp_path / "x.wav", mono=False).samples, atol=1e-6)
    found = max(parts, key=lambda part: lab.sdr(truths[0], part))
    for span in np.split(np.arange(len(tone)), 4):
        pair = truths[0][:, span], found[:, span]
        assert lab.sdr(*pair) > lab.sdr(pair[0], sum(truths)[:, span] / 2) + 1


def test_a_cut_through_parts_that_rise_and_fall_together_is_doubted():
    t = np.arange(4 * SR) / SR
    low, high = np.sin(2 * np.pi * 196 * t), np.sin(2 * np.pi * 1470 * t)

    def clarity(delay):
        first, second = (np.sin(np.pi * (t + shift)) ** 4 for shift in (0, delay))
        result = separated(lab.Sound(0.1 * (first * low + second * high), SR))
        return result.division.cuts[0].clarity

    assert clarity(0) < clarity(0.5) - 0.4
