"""General-purpose helpers: input checks, numerical methods, safe text and a quiet start-up."""
