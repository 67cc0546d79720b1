"""The loops over observations, built once for each instruction set; `core` picks one at import."""
