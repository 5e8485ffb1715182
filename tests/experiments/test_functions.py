"""A user's function as an experiment, without widgets."""

import sys

import numpy as np
import pytest

import lab
from lab.experiments.base.frames import last
from lab.experiments.functions.parameters import parameter
from lab.experiments.functions.run import steps
from lab.experiments.functions.settings import settings_of


@pytest.mark.parametrize(
    ("given", "kind", "opening"),
    [
        ((1, 9), "slider", 5),
        ((0.0, 1.0), "slider", 0.5),
        (4, "slider", 4),
        (["a", "b"], "menu", "a"),
        (True, "switch", True),
        ("word", "text", "word"),
    ],
)
def test_abbreviations_are_those_of_ipywidgets(given, kind, opening):
    made = parameter("k", given)
    assert (made.control.kind, made.opening) == (kind, opening)


@pytest.mark.parametrize(
    ("given", "words"), [({}, "needs a value for k"), ({"k": (9, 1)}, "lowest first")]
)
def test_a_parameter_without_a_usable_range_is_refused(given, words):
    with pytest.raises(ValueError, match=words):
        settings_of(lambda k: k, **given)


def test_a_tuple_is_sorted_into_things_with_names_of_their_own():
    def many(sr=8000):
        return np.zeros(sr), np.eye(2), np.eye(3), [3, 2, 1], 0.5, "Done"

    things = last(steps(settings_of(many))).things
    assert list(things) == ["Sound", "Matrix", "Matrix 2", "Series", "Value", "Text"]


def test_a_generator_keeps_what_it_prints_to_its_end():
    def counting():
        for step in range(2):
            print(f"\r{step}", end="", file=sys.stderr)
            yield step
        print("\nDone")

    assert last(steps(settings_of(counting))).things["Printed"] == "1\nDone"


def test_a_function_cannot_change_the_scene():
    def silence(sound):
        for samples in (sound.samples, *sound.stems.values()):
            samples[:] = 0

    settings = settings_of(silence).changed({"duration": 1})
    assert last(steps(settings)).tracks()["Input"]().any() and settings.excerpt().samples.any()


def test_the_code_of_a_sweep_gives_its_rows():
    explored = lab.explore(lambda k, shape=abs: shape(k), {"k": [-2, 3]}, seeds=1)
    names = {}
    exec(explored.grid.settings.definition(), names)
    again = lab.explore(names["settings"], {"k": [-2, 3]}, seeds=1)
    assert [row["score"] for row in again.rows] == [row["score"] for row in explored.rows] == [2, 3]
