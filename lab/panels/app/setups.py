"""Takes a panel's whole state, for a link, a file or a reload, and gives it back."""

from typing import TYPE_CHECKING

from lab.panels.app.settings_json import Setup

if TYPE_CHECKING:
    from lab.panels.app.panel import Panel


def of(panel: "Panel") -> Setup:
    """What the panel has on show."""
    pins = panel.pinboard.stored
    return Setup(
        panel.name,
        panel.settings,
        panel.sweeper.shared,
        panel.sweeper.own,
        pins=pins,
        selection=panel.selection,
        step=panel.paused_step,
        lost=panel.inputs.marks.lost,
        other_pins=tuple(pin for pin in panel.pinboard.every if pin not in pins),
    )


def resume(panel: "Panel", setup: Setup) -> None:
    """Give the rest of a setup to a panel that has its settings."""
    panel.inputs.marks.lost = setup.lost
    panel.sweeper.resume(setup.sweep, setup.own)
    panel.pinboard.resume([*setup.other_pins, *setup.pins])
    panel.resume(setup.step)
    if setup.left_out:
        panel.notice.show(
            f"An address cannot keep your file ({', '.join(setup.left_out)}), so upload it again. "
            "Its excerpt and marks will return with it, and the other settings were kept."
        )
