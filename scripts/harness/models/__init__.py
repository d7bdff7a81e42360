"""The generators of the field set, and of the steady columns. Each makes a problem from a request."""
