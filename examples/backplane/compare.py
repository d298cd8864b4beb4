"""Fails unless two results folders agree within 1% in packets and 2% in delay, flow by flow."""

import csv
import sys
from pathlib import Path

ALLOWED = {"delivered": 0.01, "mean_delay_s": 0.02}


def flows(folder: str) -> list[dict[str, str]]:
    with (Path(folder) / "flows.csv").open(newline="") as table:
        return list(csv.DictReader(table))


def main(found: str, reference: str) -> None:
    for own, other in zip(flows(found), flows(reference), strict=True):
        errors = {column: float(own[column]) / float(other[column]) - 1 for column in ALLOWED}
        print(own["flow"], *(f"{column} {error:+.3%}" for column, error in errors.items()), sep=", ")
        if any(abs(error) > ALLOWED[column] for column, error in errors.items()):
            sys.exit("The runs differ.")
    print("The run with partners agrees with the native one.")


if __name__ == "__main__":
    main(*sys.argv[1:])
