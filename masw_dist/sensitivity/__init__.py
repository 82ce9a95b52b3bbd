"""Search one space under many models: the optimum at each point of a grid, and the design that does best at worst."""
