"""What search makes and query reads: scored designs, bounds, and the convex hull."""
