"""Turns notebooks into web pages that need no kernel and no network."""
