"""Methods for periods and units that more than the balance ties together."""
