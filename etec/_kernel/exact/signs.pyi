# Only the other extensions call this one; see signs.pxd.
