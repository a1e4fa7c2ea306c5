"""The output of iSCAM, the integrated Statistical Catch Age Model."""
