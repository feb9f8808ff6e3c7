"""The engines that run virtual trials, and the studies built on them."""
