"""The asv suite. Every speed is tracked as a ratio to a peer that is timed in the same run."""
