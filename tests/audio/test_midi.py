"""MIDI files as people save them, the scenes' notes, and the command that uses a score."""

import io

import mido
import numpy as np
import pytest

import lab
from lab import cli
from lab.audio import midi, scenes

BEAT = 480  # ticks, and half a second at the default tempo


def key(pitch, start, end, channel=0):
    """A note's two events. Its end is a note_on of no velocity, as in most files."""
    on = mido.Message("note_on", note=pitch, velocity=80, channel=channel)
    return [(start, on), (end, on.copy(velocity=0))]


def pedal(beat, value):
    return [(beat, mido.Message("control_change", control=64, value=value))]


def saved(*tracks, names=(), **options):
    """The bytes of a file whose tracks are lists of (beat, message)."""
    file = mido.MidiFile(**{"ticks_per_beat": BEAT} | options)
    for number, events in enumerate(tracks):
        track, last = file.add_track(names[number] if names else None), 0
        for beat, message in sorted(events, key=lambda event: event[0]):
            track.append(message.copy(time=round(beat * BEAT) - last))
            last = round(beat * BEAT)
    file.save(file=(data := io.BytesIO()))
    return data.getvalue()


def spans(notes):
    return [(round(note.start, 3), round(note.end, 3), note.pitch) for note in notes]


def test_times_follow_changes_of_tempo_in_another_track():
    slower = [(2, mido.MetaMessage("set_tempo", tempo=1_000_000))]
    notes = lab.load_notes(saved(slower, key(60, 1, 3) + key(62, 3, 4), names=["tempo", "Flute"]))
    assert spans(notes) == [(0.5, 2, 60), (2, 3, 62)]
    assert notes.parts == ("Flute",)


def test_times_in_frames_of_film():
    notes = lab.load_notes(saved(key(60, 1, 2), ticks_per_beat=-24 * 256 + 40))
    assert spans(notes) == [(0.5, 1, 60)]


def test_the_pedal_holds_a_note_until_it_is_lifted_or_the_key_is_struck_again():
    hand = key(60, 0, 1) + key(64, 1, 2) + key(60, 2, 3) + key(67, 3, 6) + key(69, 6, 7)
    notes = lab.load_notes(saved(hand, pedal(0.5, 127) + pedal(4, 0)))
    assert spans(notes) == [(0, 1, 60), (0.5, 2, 64), (1, 2, 60), (1.5, 3, 67), (3, 3.5, 69)]


def test_a_key_struck_again_before_its_end_is_written_and_one_never_lifted():
    events = key(60, 1, 2) + key(60, 0, 1) + key(72, 0, 9)[:1]
    assert spans(lab.load_notes(saved(events))) == [(0, 0.5, 60), (0, 1, 72), (0.5, 1, 60)]


def test_a_file_of_type_0_has_a_part_for_each_channel():
    program = [(0, mido.Message("program_change", channel=1, program=33))]
    notes = lab.load_notes(
        saved(program + key(40, 0, 1, 1) + key(36, 0, 0, 9) + key(72, 1, 2), type=0)
    )
    assert dict(notes.programs) == {"part 1": 0, "part 2": 33, "drums": 128}
    assert notes.drums == ("drums",)
    assert all(note.end > note.start for note in notes)


def test_names_are_distinct_text_that_a_file_name_can_hold():
    utf8 = "Flöte".encode().decode("latin-1")
    given = ["../../x", "Violin", "violin", 'a<b>:"c"\\|?*\0', "", "Flûte", utf8, "y" * 300, ".."]
    notes = lab.load_notes(saved(*[key(60, 0, 1)] * len(given), names=given))
    wanted = "x", "Violin", "violin 2", "a b c", "part 5", "Flûte", "Flöte", "y" * 40, "part 9"
    assert notes.parts == wanted


def test_splitting_divides_only_what_lies_on_both_sides():
    hands, drums = key(60, 0, 1) + key(59, 0, 1), key(36, 0, 1, 9) + key(70, 0, 1, 9)
    notes = lab.load_notes(saved(hands, drums, key(80, 0, 1), names=["Piano", "Kit", "Bell"]))
    split = notes.split_at(60)
    assert split.parts == ("Piano high", "Piano low", "Kit", "Bell")
    assert [note.pitch for note in split if note.part == "Piano low"] == [59]
    assert notes.parts == ("Piano", "Kit", "Bell")


def test_the_summary_shows_names_as_text():
    page = lab.Notes([(0, 1, 60, "<b>"), (1, 2, 69, "<b>")])._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page and "C4 to A4" in page


GOOD = saved(key(60, 0, 1))
BAD = {
    "empty": b"",
    "not a standard MIDI": b"RIFF....WAVE",
    "cut off": GOOD[:-6],
    "damaged": GOOD.replace(b"MTrk", b"JUNK"),
    "no unit of time": saved(key(60, 0, 1), ticks_per_beat=0),
    "limit of 2 MB": GOOD + bytes(midi.LARGEST),
    "no notes": saved(pedal(0, 0)),
    "type 2": saved(key(60, 0, 1), key(60, 0, 1), type=2),
    "65 parts": saved(*[key(60, 0, 1)] * 65),
    "6 hours": saved(key(60, 0, 50_000)),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_file_is_named_with_the_cause(tmp_path, cause):
    (tmp_path / "piece.mid").write_bytes(BAD[cause])
    with pytest.raises(ValueError, match=f"^piece.mid: .*{cause}"):
        lab.load_notes(tmp_path / "piece.mid")


@pytest.mark.parametrize(
    ("source", "cause"),
    [("no.mid", "cannot be read"), (3, "got int"), ("scene:no", "scene's name")],
)
def test_a_bad_source_is_explained(source, cause):
    with pytest.raises(ValueError, match=cause):
        lab.load_notes(source)


@pytest.mark.parametrize("note", [(1, 1, 60, "a"), (-1, 1, 60, "a"), (0, 1, 440, "a"), (0, 1)])
def test_a_bad_note_is_refused(note):
    with pytest.raises(ValueError, match="A note"):
        lab.Notes([note])


def test_the_scenes_have_their_notes():
    for name, score in scenes.scores().items():
        notes = lab.load_notes(f"scene:{name}")
        assert notes.parts == tuple(score["parts"]) and notes.duration <= score["seconds"]
    assert lab.load_notes("scene:song")[0][:3:2] == (0, 48)
    assert lab.load_notes("scene:clarinet-drum").drums == ("drum",)


def test_a_scene_plays_a_midi_file(tmp_path):
    (tmp_path / "a.MID").write_bytes(saved(key(69, 1, 2), key(36, 0, 1, 9), names=["Tune", ""]))
    sound = lab.scene(tmp_path / "a.MID", 8000)
    tune = sound.stems["Tune"]
    assert list(sound.stems) == ["Tune", "drums"]
    assert np.allclose(sum(sound.stems.values()), sound.samples)
    assert np.abs(tune[:3900]).max() < 0.01 * np.abs(tune).max()
    assert np.abs(np.fft.rfft(tune)).argmax() / sound.duration == pytest.approx(440, abs=2)
    with pytest.raises(ValueError, match="too high"):
        lab.scene(lab.Notes([(0, 1, 120, "a")]), 8000)


@pytest.fixture
def piece(tmp_path, monkeypatch):
    """A stereo file of two hands, and its score of one track at another tempo."""
    monkeypatch.chdir(tmp_path)
    right = [
        (pitch, beat / 2, beat / 2 + 0.5) for beat, pitch in enumerate([72, 74, 77, 71, 76, 69])
    ]
    played = [*right, (48, 0, 1), (53, 1, 2), (43, 2, 3)]
    events = [event for pitch, start, end in played for event in key(pitch, start, end)]
    (tmp_path / "piece.mid").write_bytes(saved(events, names=["../Piano"]))
    notes = lab.Notes((0.7 * start, 0.7 * end, pitch, "Piano") for pitch, start, end in played)
    sound = lab.scene(notes.split_at(60), 11025, stereo=True)
    lab.save("take.wav", sound)
    return sound


@pytest.mark.long
def test_the_command_writes_a_stem_for_each_part(piece, tmp_path, capsys):
    assert cli.main("separate take.wav --midi piece.mid --split-at 60 --out out".split()) == 0
    assert len(list((tmp_path / "out").iterdir())) == 2
    stems = {name: lab.load(f"out/take-{name}.wav", mono=False) for name in piece.stems}
    for name, stem in stems.items():
        assert stem.sr == piece.sr and lab.sdr(piece.stems[name], stem.samples) > 10
    assert lab.sdr(piece.samples, sum(stem.samples for stem in stems.values())) > 60
    assert "does not match" not in capsys.readouterr().out

    chords = [[e for beat in range(4) for e in key(p + beat, beat, beat + 1)] for p in (30, 90)]
    (tmp_path / "other.mid").write_bytes(saved(*chords))
    cli.main("separate take.wav --midi other.mid --out other".split())
    assert "match" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--midi piece.mid", "--split-at 60"),
        ("--midi take.wav", "not a standard MIDI"),
        ("--midi piece.mid --sources 2", "Leave out"),
        ("--split-at 60", "--midi"),
    ],
)
def test_the_command_explains_mistakes(piece, capsys, words, cause):
    assert cli.main(["separate", "take.wav", *words.split()]) == 1
    assert cause in capsys.readouterr().err
