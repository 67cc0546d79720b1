"""Simulation studies: their design, blocks, running, storage and summaries."""
