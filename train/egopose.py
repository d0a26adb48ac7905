"""`python -m train.egopose`."""

import argparse
import sys
from collections.abc import Sequence

from egomjx.cli import train_estimation_policy, train_forecast_policy
from egomjx.cli.main import plain_errors
from egomjx.errors import InputError

TASKS = {"estimate": train_estimation_policy.main, "forecast": train_forecast_policy.main}


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--task", default="estimate")
    task = parser.parse_known_args(arguments)[0].task
    with plain_errors():
        if task not in TASKS:
            raise InputError(f"--task {task}", "there is no such task", f"Use one of {', '.join(TASKS)}.")
    TASKS[task](arguments)


if __name__ == "__main__":
    main()
