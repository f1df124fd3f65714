"""The interface of a law, its numerical fallbacks, and the few laws that the core itself needs."""
