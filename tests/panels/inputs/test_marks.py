"""Marks belong to a sound, to their seconds of its file, or to a fit."""

import io
import zipfile
from contextlib import closing

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import lab
from lab.experiments import inpaint
from lab.experiments.parameters.regions import parse_box, shifted

QUICK = {"duration": 2, "sr": 8000, "synchronous": True}


def tell(panel, kind, **details):
    panel._receive(None, {"kind": kind} | details, [])


@pytest.fixture
def duet(tmp_path):
    """Twenty seconds, which take two segments."""
    samples = np.resize(lab.scene("trumpet-piano", 8000).samples, 160_000)
    lab.save(tmp_path / "duet.wav", samples, 8000)
    return tmp_path / "duet.wav"


def whole_stems(panel, ending="wav"):
    panel.whole_file.start(ending)
    with zipfile.ZipFile(panel.whole_file._job.result) as packed:
        files = [io.BytesIO(packed.read(name)) for name in packed.namelist()]
    return np.array([soundfile.read(file, always_2d=True)[0].T for file in files])


def test_boxes_can_lie_before_the_excerpt():
    assert shifted("A 1-1.5 @ 300-900; oops; 2.25–4", -2) == "A -1 to -0.5 @ 300-900; oops; 0.25-2"
    assert parse_box("-1 to -0.5 @ 300-900") == (-1, -0.5, 300, 900)
    assert shifted("A -1 to -0.5 @ 300-900", 2) == "A 1-1.5 @ 300-900"


def test_a_hole_stays_at_its_seconds_and_returns_with_its_sound():
    with closing(lab.panels.inpaint(gaps="none", holes="1-1.2", method="prediction", **QUICK)) as p:
        p.controls["offset"].value = 0.5
        assert np.flatnonzero(p.wait().filling.damage.missing)[[0, -1]].tolist() == [4000, 5599]
        p.set(offset=2)
        assert not p.wait().filling.damage.missing.any()
        p.controls["sound"].value = "scene:guitar"
        assert (p.settings.holes, p.settings.offset) == ("", 0)
        p.set(sound="scene:trumpet-piano")
        assert (p.settings.holes, p.settings.offset) == ("1-1.2", 0)


def test_groups_go_with_their_fit_and_a_clip_with_its_mixture():
    groups = {"grouping": "hand", "groups": "ABC", "sources": 3}
    with closing(lab.panels.separate(rank=4, n_iter=3, **groups, **QUICK)) as panel:
        assert panel.controls["sources"].min == 3
        panel.controls["offset"].value = 1
        assert (panel.settings.grouping, panel.settings.groups) == ("auto", "")
        assert "another fit" in panel.stage.hint and panel.controls["sources"].min == 2
        panel.controls["offset"].value = 0
        assert (panel.settings.grouping, panel.settings.groups) == ("hand", "ABC")
        assert "another fit" not in panel.stage.hint
        panel.set(example="scene:guitar", templates=2)
        panel.set(stems="scene:song")
        assert panel.settings.example == ""
        panel.set(stems="scene:clarinet-drum")
        assert panel.settings.example == "scene:guitar"


def test_painted_holes_are_scored_when_damage_is_asked_for(duet):
    with closing(lab.panels.inpaint(duet, method="prediction", **QUICK)) as panel:
        panel.set(holes="1-1.05")
        assert np.isnan(panel.wait().score)
        panel.inputs.damage.value = True
        assert (panel.settings.gaps, panel.settings.holes) == ("none", "1-1.05")
        assert panel.wait().score > 0
        panel.inputs.damage.value = False
        assert (panel.settings.gaps, panel.settings.holes) == ("dropouts", "1-1.05")


def test_a_mistyped_mark_can_be_erased_and_blocks_no_other_sound(duet):
    with closing(lab.panels.inpaint(gaps="none", method="prediction", **QUICK)) as panel:
        panel.controls["holes"].value = "1-1.1; here; there"
        for left in ("1-1.1; here", "1-1.1"):
            assert "is not a hole" in panel.error
            tell(panel, "edit", action="Undo")
            assert panel.controls["holes"].value == left
        assert not panel.error
        panel.controls["holes"].value = "here"
        panel.controls["sound"].value = str(duet)
        assert not panel.error and panel.settings.holes == ""
    with closing(lab.panels.voice(method="hpss", **QUICK)) as panel:
        panel.controls["strokes"].value = "singer 1-2"
        tell(panel, "edit", action="Clear")
        assert not panel.error and panel.settings.strokes == ""


@pytest.mark.parametrize(
    ("name", "plain", "marks"),
    [
        ("separate", {"rank": 6, "n_iter": 20}, {"strokes": "A 0-2 @ 0-400; B 0-2 @ 500-4000"}),
        ("separate", {"rank": 6, "n_iter": 20}, {"grouping": "hand", "groups": "BAAAAA"}),
        ("voice", {"method": "kl", "rank": 6, "n_iter": 20}, {"strokes": "voice 0-2 @ 500-4000"}),
    ],
)
def test_corrections_reach_the_whole_file(duet, name, plain, marks):
    with closing(getattr(lab.panels, name)(duet, offset=3, **plain, **QUICK)) as panel:
        blind = whole_stems(panel)
        panel.set(**marks)
        heard, stems = panel.wait().stems, whole_stems(panel)
        assert "carried through" in panel.whole_file.remark
    for stem, key in zip(stems, sorted(heard), strict=True):
        assert_allclose(stem[:, 24_400:39_600], heard[key][:, 400:-400], atol=1e-5)
    assert_allclose(stems.sum(axis=0)[0], lab.load(duet).samples, atol=1e-4)
    assert lab.sdr(blind[0, 0, 120_000:], stems[0, 0, 120_000:]) < 15


def test_loud_stems_share_one_gain(audio):
    path = audio / "awkward/loud-tagged.flac"
    with closing(lab.panels.separate(path, n_iter=20, synchronous=True)) as panel:
        total = whole_stems(panel, "flac").sum(axis=0)
        assert "to every stem" in panel.whole_file.status["text"]
    assert lab.si_sdr(lab.load(path, mono=False).samples.ravel(), total.ravel()) > 90


@pytest.mark.parametrize(
    ("name", "hole"),
    [("solo/guitar.wav", "2-2.4 @ 150-900"), ("music/vibeace.ogg", "2.35-2.94 @ 152-1799")],
)
def test_a_filling_is_bounded_by_what_surrounds_it(audio, name, hole):
    settings = {"duration": 6, "gaps": "none", "holes": hole, "method": "nmf"}
    result = inpaint.run(inpaint.Settings(sound=audio / name, **settings))
    assert np.abs(result.filling.samples).max() < 1.3 * np.abs(result.original.samples).max()
