"""Plotly figures. Each function returns a Chart, or None where it does not apply to the result."""
