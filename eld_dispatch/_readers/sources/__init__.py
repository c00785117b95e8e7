"""The kinds of input: sheets, DataFrames, and other tools' files, each known by its signature."""
