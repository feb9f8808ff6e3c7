"""Virtual trials: scenarios, Monte Carlo, exact computation, and studies built on them."""
