"""One module a subject. Each has frozen `Settings`, `steps(settings)`, which yields frames as the
work advances, and `run(settings)`, which returns the last of them. No widgets are involved.

A subject NAME is computed by `experiments/NAME.py` and drawn by `plots/NAME.py`, and has a row in
`panels/subjects.py`. An entry in `PURPOSES` puts it on the dashboard.
"""

import lazy_loader

#: For each purpose, its subjects' names with the titles of their tabs. A title is the field's own
#: word for the subject, and is so short that all of them fit one row.
PURPOSES: dict[str, dict[str, str]] = {
    "Understand": {"explorer": "NMF", "laws": "Stable distributions", "robustness": "Robustness"},
    "Separate": {"wiener": "α-Wiener filter", "separate": "Separation", "voice": "Voice removal"},
    "Restore": {
        "restore": "Restoration",
        "repair": "Outliers",
        "inpaint": "Inpainting",
        "denoise": "Denoising",
    },
    "Your data": {"matrix": "Tables"},
}
SUBJECTS = {name: title for tabs in PURPOSES.values() for name, title in tabs.items()}

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, list(SUBJECTS))
