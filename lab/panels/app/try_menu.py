"""What the dashboard opens with, and what its Try menu sets up."""

from typing import Any, NamedTuple

from lab.experiments import explorer, separate

#: The first screen.
OPENING = explorer.Settings.opening | {
    "sound": "scene:piano",
    "sr": 22050,
    "noise": "stft",
    "noise_alpha": 1.1,
    "noise_level": -20.0,
}


class Headline(NamedTuple):
    """A paper's claim or an example, as a panel and the settings that differ from its defaults."""

    title: str
    panel: str
    settings: dict[str, Any]
    notice: str


HEADLINES = [
    Headline(
        "Lévy NMF ignores impulses",
        "explorer",
        {"update": "accelerated", "n_iter": 500},
        "Impulses hit a tenth of the bins, yet the estimate shows the guitar's notes; "
        "choose KL, and it shows the impulses instead.",
    ),
    Headline(
        "Cauchy NMF survives heavy tails",
        "robustness",
        {"data": "symmetric"},
        "Follow the curves towards small α, where the errors of KL and IS soar far above Cauchy's.",
    ),
    Headline(
        "α-Wiener sounds best near α = 1.2",
        "wiener",
        {"filter_alpha": 1.2, "window_ms": 80, "overlap": 0.8},
        "Spectra add best near α = 1, and a model of hearing prefers the filter near 1.2; "
        "only SDR prefers the α = 2 of Wiener's filter.",
    ),
    Headline(
        "NMF2D fills gaps from repetitions",
        "inpaint",
        {},
        "Each pattern is learnt from the notes that survive, "
        "then shifted in time and pitch to fill the gaps.",
    ),
    Headline(
        "A stable noise model removes clicks",
        "denoise",
        {},
        "Play Denoised, then Gaussian model, "
        "which keeps the impulses because it cannot explain them as noise.",
    ),
    Headline(
        "KL fails, Cauchy survives, sound plus noise restores",
        "explorer",
        OPENING | {"compare": True},
        "Play Noisy, KL NMF, Cauchy NMF and Estimate, or click their pictures.",
    ),
    Headline(
        "Plain NMF: Euclidean, KL and IS",
        "explorer",
        OPENING | {"noise": "none", "divergence": "kl", "output": "model", "compare": True},
        "Euclidean NMF favours the loud partials. IS needs its emphasis to find the notes: at 0, "
        "it spends its components on the faint floor.",
    ),
    Headline(
        "Pitch templates make H a piano roll",
        "explorer",
        OPENING | {"sound": "scene:guitar", "init": "templates"},
        "Each row of H is a note. Click one to hear it, or drop a recording of your own.",
    ),
    Headline(
        "NMFD finds the drums of a kit",
        "explorer",
        OPENING
        | {"sound": "scene:drums", "noise": "none", "divergence": "kl", "output": "model"}
        | {"rank": 3, "frames": 10},
        "Each pattern is one stroke of a drum. Click it, then lower the frames to 1 and compare.",
    ),
    Headline(
        "A score tells the instruments apart",
        "separate",
        {"stems": ("scene:trumpet-piano",), "midi": separate.OWN_NOTES},
        "Play each part. Then add SαS noise on the STFT, and untick Remove noise first.",
    ),
]
