"""Readers of the exported blocks. Like ADMB, they take numbers as they come, and skip from # to the end of a line."""

import numpy as np


def numbers(content):
    return iter([float(word) for line in content.decode("ascii").splitlines() for word in line.split("#")[0].split()])


def take(stream, n):
    return [next(stream) for _ in range(n)]


def stock_synthesis_compositions(content, ages=False, sexes=2):
    """As the data file is laid out: the bins, then rows of a fixed width until one starts with -9999."""
    stream = numbers(content)
    bins = take(stream, int(next(stream)))
    names = ["year", "month", "fleet", "sex", "partition", *(["ageing", "low", "high"] if ages else []), "input_n"]
    rows = []
    while (row := take(stream, len(names) + sexes * len(bins)))[0] != -9999:
        rows.append(dict(zip(names, row, strict=False), shares=np.reshape(row[len(names) :], (sexes, -1))))
    assert list(stream) == []
    return bins, rows


def bam_compositions(content, n_bins):
    stream = numbers(content)
    n = int(next(stream))
    years, sets, fish = (take(stream, n) for _ in range(3))
    shares = np.reshape(take(stream, n * n_bins), (n, n_bins))
    assert list(stream) == []
    return years, sets, fish, shares
