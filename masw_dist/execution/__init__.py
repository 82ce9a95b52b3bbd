"""A search as a job for `cluster`: what it will take, its rounds, and the merging of its findings."""
