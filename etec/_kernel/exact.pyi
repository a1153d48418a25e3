# Only the other extensions call this one; see exact.pxd.
