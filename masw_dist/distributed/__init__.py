"""Run any planned job resumably, in this process or on Ray actors. It knows no statistics."""
