"""Jobs, the monitor, donation, checkpoints and clusters."""
