"""Branch and bound for one power balance at a time. docs/proof.md explains the method."""
