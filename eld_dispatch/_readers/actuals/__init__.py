"""What really happened, in periods that divide a case's own. Start reading at `merging`."""
