"""Constraints beyond one balance: branch limits, islands, ramps between periods and reserve."""
