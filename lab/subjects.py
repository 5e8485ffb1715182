"""The one list of the lab's subjects.

A subject NAME has three files: `experiments/NAME.py` computes it, `plots/NAME.py` describes its
pictures, and `panels/NAME_panel.py` makes its panel. An entry here puts it in those packages and on
the dashboard.
"""

#: For each purpose, its subjects' names with the titles of their tabs.
PURPOSES: dict[str, dict[str, str]] = {
    "Understand": {"explorer": "Explorer", "laws": "Laws", "robustness": "Robustness"},
    "Separate": {"wiener": "α-Wiener", "separate": "Separate", "voice": "Voice"},
    "Restore": {
        "restore": "Restore",
        "repair": "Repair",
        "inpaint": "Inpaint",
        "denoise": "Denoise",
    },
    "Your data": {"matrix": "Matrix"},
}
SUBJECTS = {name: title for tabs in PURPOSES.values() for name, title in tabs.items()}
