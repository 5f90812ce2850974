"""Other estimators, for comparison only. Each function returns a `Method`."""
