"""Array algorithms that know nothing of models."""
