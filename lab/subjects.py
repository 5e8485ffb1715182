"""The one list of the lab's subjects.

A subject NAME has three files: `experiments/NAME.py` computes it, `plots/NAME.py` describes its
pictures, and `panels/NAME_panel.py` makes its panel. A row here puts it in those packages and on
the dashboard.
"""

#: Each subject's name, and the title of its tab.
SUBJECTS = {
    "explorer": "Explorer",
    "laws": "Laws",
    "robustness": "Robustness",
    "wiener": "α-Wiener",
    "separate": "Separate",
    "voice": "Voice",
    "repair": "Repair",
    "inpaint": "Inpaint",
    "denoise": "Denoise",
}
