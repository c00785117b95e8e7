"""The rules of a network, whose data is the case's `Network`."""
