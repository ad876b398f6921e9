"""The `seabird-jax` command."""
