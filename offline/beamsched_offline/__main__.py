"""`python -m beamsched_offline` is the `beamsched` command."""

from .cli.main import main

if __name__ == "__main__":
    main()
