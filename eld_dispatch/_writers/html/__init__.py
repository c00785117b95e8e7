"""The HTML report: `figures` draws, and `page` lays out."""
