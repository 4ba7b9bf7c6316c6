"""`python -m lqm_mpc` is `lqm-mpc`."""

from .cli.main import main

if __name__ == "__main__":
    main()
