"""The tests of the effects: their critical values and their power."""
