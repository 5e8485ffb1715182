"""Sound plus stable noise: outliers are replaced, WH is fitted to the sound, and it is filtered.

The model is ours, and joins three of the lab's papers. Read the files in this order:

solver      `noisy_nmf`, which checks its arguments and tells a sound from a table
channel     the analysis of one channel, which calls the next five
tail        α and the scale of the noise
samples     outliers in the samples, such as clicks
bins        outliers in the bins of an STFT
floor       the spectrum and the level that lie under a spectrogram
noise       how much of that floor is noise, judged by the `cues`
sound       the factorisation and the filter, with the formulas of `variance`
fit         the result, what it says, and when it warns
divergence  stable noise as a mixture of Gaussians
table       the fit when that noise is added to the entries of a real matrix
"""
