"""Our own results, read back without their case: for `--initial` and `eld diff`."""
