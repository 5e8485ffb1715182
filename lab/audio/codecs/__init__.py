"""Sound files, byte by byte: finding their parts, decoding them and encoding them."""
