"""The pages and figures of a run, a comparison and a scan."""
