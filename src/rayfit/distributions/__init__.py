"""Models: their parameters, stages, catalogue and properties."""
