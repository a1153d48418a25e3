# Only the other extensions call this one; see _exact.pxd.
