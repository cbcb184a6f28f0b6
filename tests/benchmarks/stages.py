"""Where the time of `cpue fit FILE` goes. Run as a new process, so that imports count."""

import sys
import time

from cpue_lib.startup import prepare_process

prepare_process()
spent = {}


def timed(stage, function):
    def wrapped(*arguments):
        start = time.process_time()
        try:
            return function(*arguments)
        finally:
            spent[stage] = spent.get(stage, 0) + time.process_time() - start

    return wrapped


def main(case, out):
    from cpue_lib.commands import cli
    from cpue_lib.data import inputs, sample
    from cpue_lib.runs import fit_only

    spent["starting and importing"] = time.process_time()
    inputs.Inputs.table = timed("reading the file as text", inputs.Inputs.table)
    sample.check_sets = timed("checking the data", sample.check_sets)
    fit_only.fit = timed("selecting and fitting", fit_only.fit)
    try:
        cli.main(["fit", case, "--out", out])
    finally:
        spent["the rest"] = time.process_time() - sum(spent.values())
        print("; ".join(f"{stage} {seconds:.1f} s" for stage, seconds in spent.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
