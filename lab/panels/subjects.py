"""Each subject's panel: its name, summary, the arguments of a quick example, and its hint."""

from typing import Any

from lab.audio.sources import MAX_STEMS
from lab.panels.app import edits
from lab.panels.app.explorer_panel import ExplorerPanel
from lab.panels.app.factory import panel_function
from lab.panels.app.panel import Panel
from lab.panels.app.whole_file_panel import RestorePanel, SeparatePanel, VoicePanel


class WienerPanel(Panel):
    """It needs true stems, which one recording from a microphone cannot give."""

    def __init__(self, *parts: Any, **options: Any) -> None:
        super().__init__(*parts, **options)
        self.controls["stems"].upload.microphone = False

    def _set(self, changes: dict[str, Any]) -> None:
        if "stems" in changes:
            self.controls["shown"].max = MAX_STEMS  # until it is known how many there are
        super()._set(changes)

    def _show(self, frame: Any, state: str) -> None:
        super()._show(frame, state)
        slider = self.controls["shown"]
        slider.max = max(len(frame.mixture.references), slider.value)


explorer = panel_function(
    "explorer",
    "Pick a sound, a noise and a model; watch the factorisation form, and hear it.",
    '"scene:piano", divergence="cauchy", rank=8, duration=2',
    "Click a component to hear it. Lower the rank, or change the divergence to KL.",
    panel=ExplorerPanel,
)
laws = panel_function(
    "laws",
    "See and hear a stable distribution, and watch the running mean of its draws.",
    "alpha=1.2, slow=False",
    "Watch the running mean jump. Then raise α towards 2 until it settles, and listen again.",
    slow=True,
)
robustness = panel_function(
    "robustness",
    "Compare all methods on synthetic stable data, as the Lévy and Cauchy papers do.",
    "size=20, rank=2, n_iter=20, runs=1, ours=False",
    "Follow each method towards small α, the heaviest tails. Then try the SαS observations.",
)
wiener = panel_function(
    "wiener",
    "Filter true stems out of their mixture, and hear what the power α changes.",
    '"scene:clarinet-drum", filter_alpha=1.2, duration=0.5',
    "SDR prefers α = 2; a model of hearing usually prefers about 1.2. Play a source, and move α.",
    panel=WienerPanel,
)
separate = panel_function(
    "separate",
    "Factorise a mixture, then solo, mute and group its components into sources.",
    '"scene:trumpet-piano", rank=8, duration=1',
    "Play the Mixture, then each source. Drag on a spectrogram to say “this is A”.",
    edits.in_separate,
    panel=SeparatePanel,
)
voice = panel_function(
    "voice",
    "Take the voice out of a song, blind or with the oracle mask of the Lévy paper.",
    '"scene:song", duration=1',
    "Play the Mixture, then the Accompaniment. Drag on a spectrogram to say “this is voice”.",
    edits.repainted,
    panel=VoicePanel,
)
restore = panel_function(
    "restore",
    "Find out what is wrong with a recording, treat only that, and hear what was removed.",
    '"scene:piano", hum="off", hiss_strength=1.3, duration=1',
    "Hear Damaged, then Restored. Removed should hold no music. Drop a record of your own here.",
    edits.in_restore,
    panel=RestorePanel,
)
repair = panel_function(
    "repair",
    "Compare the methods of the Lévy paper with a blind repair that replaces only outliers.",
    '"scene:piano", fraction=0.2, duration=1, n_iter=20',
    "Compare Repair with Lévy by ear. Then lower the level of the impulses, so that many hide.",
)
inpaint = panel_function(
    "inpaint",
    "Cut gaps and holes out of a sound, and watch them fill.",
    '"scene:piano", offset=2, duration=1, n_iter=2',
    "Hear Gapped, then Gaps with noise: the tune seems whole. Drag on a spectrogram to cut a hole.",
    edits.in_inpaint,
)
denoise = panel_function(
    "denoise",
    "Watch the Bayesian denoiser learn the noise, beside the same model with Gaussian noise.",
    '"scene:piano", duration=1, n_iter=20',
    "Hear Noisy, Denoised and Gaussian model. Then set the noise α to 2, where both agree.",
)
matrix = panel_function(
    "matrix",
    "Factorise any matrix, see what the fit rejects, and compare ranks and models.\n\n"
    "Your own matrix opens with the additive model, divergence='noisy', unless you name another.",
    "[[1, 2, 3], [2, 4, 6], [3, 90, 9]], rank=1",
    "Compare what Cauchy and Euclidean reject. Add outliers, or drop in a CSV file.",
)
