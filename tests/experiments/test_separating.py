import io
import itertools
import subprocess
import sys
import zipfile
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab import cli
from lab.audio import sources
from lab.experiments import separate, voice, wiener
from lab.experiments.base.frames import last
from lab.experiments.whole_file import stem_files, write_sources
from lab.reproduce.separation import equal_mix


def peak_memory(*words):
    """Run the command in a process of its own; return the most bytes that it held."""
    code = "import sys, lab.cli; assert lab.cli.main(sys.argv[1:]) == 0; "
    code += "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    if sys.platform != "linux":
        pytest.skip("peak memory is read from /proc")
    return 1024 * int(
        subprocess.check_output([sys.executable, "-c", code, *map(str, words)]).split()[-1]
    )


@pytest.fixture
def unlike_stems(tmp_path):
    song = lab.scene("song", 22050).stems
    lab.save(tmp_path / "voice.flac", lab.Sound(song["voice"][:44100], 22050), 8000)
    lab.save(tmp_path / "band.wav", song["accompaniment"][:66150] * [[1], [-0.7]], 22050)
    return tmp_path


def test_stems_of_differing_rates_lengths_and_channels(unlike_stems):
    sound = sources.mixture([str(unlike_stems)], 16000, 0, 8)
    assert sound.sr == 22050 and sound.samples.shape == (2, 66150)
    assert (
        lab.sdr(lab.scene("song", 22050).stems["voice"][:44000], sound.stems["voice"][1, :44000])
        > 20
    )
    assert not sources.mixture([str(unlike_stems)], 16000, 2.5, 8).stems["voice"].any()


@pytest.mark.parametrize("experiment", [wiener, separate, voice])
def test_downloaded_stems_are_stereo_at_the_own_rate_and_sum_to_the_mixture(
    experiment, unlike_stems
):
    result = experiment.run(experiment.Settings(stems=unlike_stems, sr=8000))
    archive = zipfile.ZipFile(io.BytesIO(result.files()["stems.zip"]()))
    parts = [lab.load(archive.read(name), mono=False) for name in archive.namelist()]
    assert [part.sr for part in parts] == [22050, 22050]
    assert_allclose(sum(part.samples for part in parts), result.mixture.samples, atol=1e-6)


@pytest.mark.long
def test_real_songs_add_up_near_one_and_filter_best_near_two(audio):
    for song in (audio / "stems").iterdir():
        result = wiener.run(wiener.Settings(stems=song, duration=5))
        assert 0.8 <= result.best("α-dispersion")["alpha"] <= 1.3
        assert result.best("SDR")["alpha"] >= 1.6
        assert result.best("SDR")["SDR"] > result.binary_row["SDR"]


@pytest.mark.parametrize("experiment", [separate, voice])
def test_a_blind_estimate_is_the_same_without_the_stems(experiment):
    settings, sound = experiment.Settings(), lab.scene("trumpet-piano", 8000)
    solve = separate.factorise if experiment is separate else voice.enhance
    known, unknown = (
        last(solve(settings, settings.analysed(s))) for s in (sound, replace(sound, stems={}))
    )
    assert_array_equal(list(known.stems.values()), list(unknown.stems.values()))
    assert unknown.scores is None


def test_grouping_blind_by_oracle_and_by_hand():
    result = separate.run(separate.Settings())
    assert result.scores[1].sdr.min() > 5

    def regrouped(**changes):
        return replace(result, settings=replace(result.settings, **changes))

    assert regrouped(grouping="oracle").scores[1].sdr.min() > 10
    by_hand = regrouped(grouping="hand", groups="ba c", soft_masks=False, solo="1 3", mute="3")
    assert by_hand.groups.tolist() == [1, 0, 2] + [0] * 7
    assert_allclose(by_hand.tracks()["Mix"](), by_hand.stems["Source B"])


@pytest.mark.parametrize("stereo", [False, True])
def test_a_regrouping_moves_that_component_alone_and_can_be_undone(stereo):
    quick = {"stereo": stereo, "duration": 2, "rank": 6, "n_iter": 20, "synchronous": True}
    with closing(lab.panels.separate(**quick)) as panel:
        before = panel.result
        home = int(before.groups[0])
        panel._edit(action="group", index=0, source=1 - home)
        moved, mixture = panel.result, before.mixture
        share = before.mask([0])
        assert_allclose(moved.masks[home], before.masks[home] * (1 - share), atol=1e-5)
        assert_allclose(sum(moved.stems.values()), mixture.samples, atol=1e-9)
        assert moved.score != before.score and bool(moved.directions) == stereo
        panel._edit(action="group", index=0, source=home)
        assert panel.settings == before.settings
        panel.set(grouping="hand", groups="".join("AB"[group] for group in before.groups))
        assert panel.result.score == before.score
        panel.set(grouping="oracle")
        oracle = panel.result
        for source in (1 - oracle.groups[0], oracle.groups[0]):
            panel._edit(action="group", index=0, source=int(source))
        assert panel.result.score == oracle.score


def test_the_score_of_a_separation_is_the_mean_of_the_plain_sdr():
    result = separate.run(separate.Settings(duration=1, rank=4, n_iter=10))
    truths, half = result.mixture.references.values(), result.mixture.samples / 2
    pairs = zip(truths, result.scores[0], strict=True)
    assert_allclose(result.score, np.mean([lab.sdr(x, result.stems[name]) for x, name in pairs]))
    assert_allclose(result.baseline, np.mean([lab.sdr(x, half) for x in truths]))


@pytest.mark.parametrize("offset", [0, 2])
def test_the_whole_file_has_the_letters_of_the_excerpt(tmp_path, offset):
    clarinet, drum = (
        x[:32000] / np.std(x) / 30 for x in lab.scene("clarinet-drum", 8000).stems.values()
    )
    swell = np.repeat([1, 0.6], 16000)  # each is the louder one in one half
    lab.save(path := tmp_path / "duet.wav", clarinet * swell + drum * swell[::-1], 8000)
    settings = separate.Settings(stems=str(path), offset=offset, duration=2, n_iter=20)
    targets, quiet = stem_files(tmp_path, "duet", settings), lambda _: None
    write_sources(path, targets, settings, overwrite=False, say=quiet, progress=quiet)
    heard = np.vstack(list(separate.run(settings).stems.values()))
    written = np.array([lab.load(each, offset=offset, duration=2).samples for each in targets])
    assert lab.sdr(heard, written) > lab.sdr(heard, written[::-1]) + 3


def test_templates_from_an_example_are_held_and_find_their_source():
    settings = separate.Settings(stems="scene:trumpet-piano", example="scene:piano", n_iter=80)
    first, *_, final = separate.steps(settings)
    assert_array_equal(first.fit.W[:, :5], final.fit.W[:, :5])
    assert final.scores[0] == ["Source B", "Source A"] and final.scores[1].sir[1] > 10


@pytest.mark.long
def test_blind_voice_removal_on_real_pairs(audio):
    def sdr(singer, backing):
        settings = voice.Settings()
        sound = equal_mix([audio / "voice" / singer, audio / backing], 8000)
        return last(voice.enhance(settings, settings.analysed(sound))).sdr

    singers = ["singing.wav", "vocadito.wav", "speech.ogg"]
    backings = ["music/vibeace.ogg", "music/brahms.ogg", "stems/war-of-freedom/backing.flac"]
    table = np.reshape([sdr(*pair) for pair in itertools.product(singers, backings)], (3, 3))
    assert min(table[:2].mean(), table[:, :2].mean()) >= 4.5


def test_the_oracle_mask_is_labelled_better_and_needs_stems():
    blind, oracle = (
        voice.run(voice.Settings(method="levy", oracle=o, duration=4)) for o in (False, True)
    )
    assert "oracle" in oracle.settings.label and oracle.sdr > blind.sdr + 1
    with pytest.raises(ValueError, match="true voice"):
        voice.run(voice.Settings(method="levy", oracle=True, stems="scene:guitar"))


@pytest.mark.long
def test_a_whole_song_in_under_a_gigabyte(audio, tmp_path):
    assert peak_memory("separate", audio / "music/fishin.ogg", "--out", tmp_path) < 1e9
    parts = [lab.load(path, mono=False).samples for path in tmp_path.iterdir()]
    assert len(parts) == 2 and min(part.std() for part in parts) > 0.01
    assert_allclose(sum(parts), lab.load(audio / "music/fishin.ogg", mono=False).samples, atol=1e-6)


def test_the_command_makes_sources_and_overwrites_nothing_unasked(unlike_stems, capsys):
    words = [
        "separate",
        str(unlike_stems / "band.wav"),
        "--sources",
        "3",
        "--out",
        str(unlike_stems),
    ]
    assert cli.main(words) == 0
    total = sum(
        lab.load(unlike_stems / f"band-{letter}.wav", mono=False).samples for letter in "ABC"
    )
    assert_allclose(total, lab.load(unlike_stems / "band.wav", mono=False).samples, atol=1e-6)
    (unlike_stems / "band-C.wav").write_text("mine")
    assert cli.main(words) == 1 and "already exists" in capsys.readouterr().err
    assert (unlike_stems / "band-C.wav").read_text() == "mine"
