"""One formula over many values of its parameters."""
