"""What is too large is refused by name, before the work begins."""

import numpy as np
import pytest

import lab
from lab.audio import scenes


def score(*lines):
    played = [{"instrument": "piano", "notes": notes} for notes in lines]
    return {"seconds": 1, "tempo": 120, "parts": {"tune": {"lines": played}}}


def test_corrupt_refuses_more_than_the_budget():
    with pytest.raises(ValueError, match=r"Damaging 1,000,000,000 samples .* memory budget"):
        lab.corrupt(np.broadcast_to(0.5, 10**9))


@pytest.mark.parametrize("lines", [["A4 " * 300_000], ["A4 " * 10, "A4+C5 " * 25_000]])
def test_too_many_notes_are_refused(lines):
    with pytest.raises(ValueError, match="limit of 50,000 notes"):
        lab.scene(score(*lines), 8000)


def test_notes_past_the_end_are_not_played(monkeypatch):
    piano, played = scenes.INSTRUMENTS["piano"], []
    monkeypatch.setitem(scenes.INSTRUMENTS, "piano", lambda *a: played.append(a) or piano(*a))
    lab.scene(score("A4 " * 100), 8000)
    assert len(played) == 2


def test_a_large_score_is_told_the_limit(tmp_path):
    path = tmp_path / "long.toml"
    path.write_text(f'[[parts.a.lines]]\ninstrument = "piano"\nnotes = "{"A4 " * 700_000}"\n')
    with pytest.raises(ValueError, match="limit of 1 MB for a score"):
        lab.scene(path)
