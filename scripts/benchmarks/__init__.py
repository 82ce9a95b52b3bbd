"""Speed and memory. Each section yields figures, and takes any ratio side by side in its own run."""
