"""Scenarios: a table of changes to the columns of a case. Start reading at `applying`."""
