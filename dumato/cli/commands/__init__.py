"""Each module has a `register`, calls the public Python functions, and renders their answers."""
