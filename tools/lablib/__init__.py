"""What lies behind tools/lab."""
