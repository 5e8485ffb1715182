"""The synthesiser, which renders the scores of the built-in scenes."""
