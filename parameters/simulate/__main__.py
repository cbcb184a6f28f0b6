from pathlib import Path

from parameters.simulate import (
    croaker_trawl,
    hammerhead_nursery,
    menhaden_gillnet,
    reef,
    sandbar_longline,
    sandbar_observer,
    sandbar_pelagic,
    seabass_trawl,
    sharpnose_longline,
)

EXAMPLES = (
    sandbar_longline,
    sharpnose_longline,
    sandbar_pelagic,
    sandbar_observer,
    hammerhead_nursery,
    reef,
    seabass_trawl,
    croaker_trawl,
    menhaden_gillnet,
)


def write_all(folder: Path) -> None:
    for example in EXAMPLES:
        for name, table in example.simulate().items():
            table.to_csv(folder / name, index=False, header=name.endswith(".csv"), lineterminator="\n")


if __name__ == "__main__":
    write_all(Path(__file__).parents[1] / "data")
