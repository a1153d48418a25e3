# Only `etec._core` calls this one; see box_step.pxd.
