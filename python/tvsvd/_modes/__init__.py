"""A few modes of a large model. Each sample is projected, and the usual follower does the rest."""
