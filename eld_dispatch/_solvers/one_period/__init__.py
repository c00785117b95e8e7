"""Each period on its balance alone: convex envelopes, and a branch and bound on them."""
