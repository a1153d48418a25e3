"""One page from one file: the steps, the parts, the words and the template."""
