"""Reading files, and the bundled data sets."""
