"""The Bayesian denoiser of Bassiou, Kotropoulos and Koliopoulou (2013): sound = tones + transients
+ noise. Read `layer` and `noise`, then `sampler`."""
