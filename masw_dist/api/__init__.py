"""The public functions. The commands are thin wrappers of them."""
