"""A morning in, a plan out: `policies` decides, and `explain` words it."""
