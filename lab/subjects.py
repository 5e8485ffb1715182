"""The one list of the lab's subjects.

A subject NAME has three files: `experiments/NAME.py` computes it, `plots/NAME.py` describes its
pictures, and `panels/NAME_panel.py` makes its panel. An entry here puts it in those packages and on
the dashboard.
"""

#: For each purpose, its subjects' names with the titles of their tabs. A title is the question or
#: the damage that the tab treats, in so few words that all of them fit one row.
PURPOSES: dict[str, dict[str, str]] = {
    "Understand": {"explorer": "Which fit?", "laws": "What tails?", "robustness": "How robust?"},
    "Separate": {"wiener": "Which filter?", "separate": "Mixed sounds", "voice": "Voice or band?"},
    "Restore": {
        "restore": "Old records",
        "repair": "Spiky bins",
        "inpaint": "Gaps",
        "denoise": "Crackle",
    },
    "Your data": {"matrix": "Table outliers"},
}
SUBJECTS = {name: title for tabs in PURPOSES.values() for name, title in tabs.items()}
