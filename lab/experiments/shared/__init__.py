"""What the experiments are built from: settings, frames, models, mixtures and sweeps."""
