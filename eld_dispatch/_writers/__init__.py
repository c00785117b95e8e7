"""Reports, case files, terminal text and JSON."""
