"""A cost of your own: clusters are paid to wait on control, and set-up is cheaper in bulk."""


def cluster_cost(sequence: str, m: int, clusters: int, observation: float, waiting: float, set_up: float) -> float:
    """The cost of one cluster on this sequence, in a trial of this many clusters."""
    observations = m * (len(sequence) - sequence.count("."))
    periods_on_control = sequence.count("0")
    return observation * observations + waiting * periods_on_control**2 + set_up / clusters**0.25
