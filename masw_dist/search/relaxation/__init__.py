"""The continuous relaxation, which bounds every search. `dual_bound` alone decides whether a bound is valid."""
