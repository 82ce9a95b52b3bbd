"""The least and greatest cost and criteria of a whole space, without enumerating it. They set the paper's scale."""
