"""The one list of the lab's subjects.

A subject NAME has three files: `experiments/NAME.py` computes it, `plots/NAME.py` describes its
pictures, and `panels/NAME_panel.py` makes its panel. An entry here puts it in those packages and on
the dashboard.
"""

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
