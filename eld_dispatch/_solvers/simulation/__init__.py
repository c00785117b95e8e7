"""A run in steps: each is planned with a look-ahead, and may then meet what really happens. Start reading at `run`."""
