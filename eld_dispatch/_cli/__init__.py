"""The `eld` command: parse, call the API, print."""
