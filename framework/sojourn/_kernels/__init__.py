"""From event rules to semi-Markov kernels: each outcome's chance, and the law of the stay given it."""
