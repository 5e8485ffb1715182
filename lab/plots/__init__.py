"""What results look like. A `View` is drawn live by the panels and as a still by `figure`."""
