"""The experiments of the two papers, behind `tvsvd reproduce`."""
