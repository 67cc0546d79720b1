"""What an expert would write without rayfit."""
