"""What programs that track cells and animals write."""
