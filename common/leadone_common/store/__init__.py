"""The data in Redis. Gateways use `analyses` and `listener`, workers use `jobs`, and both use the rest."""
