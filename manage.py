#!/usr/bin/env python
from onwing.cli import main

if __name__ == "__main__":
    main()
