"""Starts and stops: their costs and limits, and minimum times. They count only with commitment."""
