import sys

from etec._cli import main

if __name__ == "__main__":
    sys.exit(main())
