import subprocess
import sys

import pytest

from lab.core.nmf.families import FAMILIES
from lab.experiments import explorer
from lab.experiments.parameters.model import divergence_of

NEW_FAMILY = """
from dataclasses import dataclass
import lab
from lab.core.nmf.families import FAMILIES, Family

@dataclass(frozen=True)
class Shifted(lab.Divergence):
    shift: float
    bound, degree = (1, 1), 1
    def cost(self, x, v): return (x - v) ** 2 / (v + self.shift)
    def halves(self, x, v): return ((x + self.shift) / (v + self.shift)) ** 2, 1.0

span = (0, 2, 0.5)
FAMILIES["shifted"] = Family(Shifted, "Shifted χ²", "χ² + {:g}", "shift", "Shift", "Tip", 1.0, span)
for name, quick in [("explorer", {"duration": 1}), ("separate", {"duration": 1}), ("matrix", {})]:
    panel = getattr(lab.panels, name)(n_iter=2, rank=3, synchronous=True, **quick)
    slider = panel.controls["shift"]
    assert slider.layout.display == "none"
    panel.controls["divergence"].label = "Shifted χ²"
    slider.value = 0.5
    assert slider.layout.display is None and panel.result.fit.divergence == Shifted(0.5)
    assert "shift=0.5" in panel.python() and not panel.error
print(panel.result.method)
"""


def test_one_row_puts_a_family_and_its_slider_in_every_panel_with_a_model():
    said = subprocess.check_output([sys.executable, "-X", "utf8", "-c", NEW_FAMILY])
    assert said.decode().strip() == "χ² + 0.5"


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_takes_both_ends_of_its_slider(name):
    family = FAMILIES[name]
    for end in family.span[:2]:
        settings = explorer.Settings(divergence=name, **{family.setting: end})
        assert divergence_of(settings) == family.kind(end)
