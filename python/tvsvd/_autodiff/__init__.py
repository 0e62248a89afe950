"""What `tvsvd.torch` and `tvsvd.jax` share: the functions, and their derivatives."""
