"""The Denoise panel."""

from lab.panels.app.factory import panel_function

HINT = "Hear Noisy, Denoised and Gaussian model. Then set the noise α to 2, where both agree."


denoise = panel_function(
    "denoise",
    "Watch the Bayesian denoiser learn the noise, beside its Gaussian twin.",
    '"scene:piano", duration=1, n_iter=20',
    HINT,
)
