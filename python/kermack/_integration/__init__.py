"""Running models on the compiled core."""
