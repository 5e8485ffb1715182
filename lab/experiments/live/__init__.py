"""Runs that are shaped for watching: drafts first, and a timeline to go back along."""
