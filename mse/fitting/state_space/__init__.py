"""`mse fit` for a state-space assessment: its file, its estimates, their diagnostics and its operating model."""

KIND = "state_space"
