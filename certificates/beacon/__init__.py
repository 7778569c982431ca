"""The audit of CURBy rounds."""
