"""The exports of one maker's devices or software."""
