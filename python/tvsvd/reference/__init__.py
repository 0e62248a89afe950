"""Plain NumPy versions of tvsvd's functions, written to be read beside the papers."""
