"""Score-informed NMF: the notes, their templates, their alignment, and the separation."""
