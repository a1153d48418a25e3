Check=Study=check=None
