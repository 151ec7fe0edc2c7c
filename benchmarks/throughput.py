"""How fast the recorder and the monitor are, and whether one machine carries a national network.

    python -m benchmarks.throughput [--quick] [--only rates|network]

All runs on loopback, on Debian's mosquitto and influxdb, and is read from /proc, so it needs Linux.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import throughput_network, throughput_rates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a tenth of the size, to see that it runs")
    parser.add_argument("--only", choices=("rates", "network"))
    arguments = parser.parse_args()
    for name, part in {"rates": throughput_rates, "network": throughput_network}.items():
        if arguments.only in (None, name):
            with tempfile.TemporaryDirectory(prefix="railtwin-benchmark-") as folder:
                part.run(Path(folder), arguments.quick)


if __name__ == "__main__":
    main()
