"""Branch and bound on the number of clusters that follow each sequence."""
