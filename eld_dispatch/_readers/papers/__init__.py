"""Dispatches as papers print them, and the variants of the standard systems that papers use."""
