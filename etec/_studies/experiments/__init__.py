"""Many runs as one result: conditions and their replicates, and a rate through time."""
