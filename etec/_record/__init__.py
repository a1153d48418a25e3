"""Records of flips, and the curves pushed through them."""
