"""Every rule by which dumato guesses what an input is. docs/formats.md states them."""
