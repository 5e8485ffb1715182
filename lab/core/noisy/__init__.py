"""Sound plus stable noise: a low-rank spectrogram, a mixture of Gaussians and a Wiener filter.

The model is ours, and joins three of the lab's papers. Read the files in this order:

divergence  the likelihood of one bin, its update and its gain
noise       α and the scale, measured where the sound is quietest
pauses      the spectrum of coloured noise, measured in the quietest frames
bins        the fit when the noise is independent from bin to bin of the STFT
samples     the fit when it is independent from sample to sample
table       the fit when it is added to the entries of a real matrix
solver      `noisy_nmf`, which checks its arguments and chooses among these
"""
