"""One formula with other parameters in each row, on whole arrays."""
