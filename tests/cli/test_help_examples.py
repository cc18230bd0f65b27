"""Every example in `--help` works, in a folder with the datasets that the program's own examples make."""

import shlex
import shutil
import zipfile
from contextlib import chdir
from pathlib import Path

import pytest
from click.testing import CliRunner

from lintegrate.cli import main

FILES = {
    "R1L1.txt": "2 2 10\n1; 1; 2; 2; 4; 1\n2; 2; 1; 6; 8; 1\n",
    "mine.csv": "1; 0\n2; 3\n",
    "study.toml": 'version = 1\ndatasets = ["tiny"]\npipelines = ["seq"]\n',
    "changes.toml": 'version = 1\n[[change]]\nroute = "3"\nremove = true\n',
    "counts.csv": "from_stop_id,to_stop_id,passengers\nA,B,100\n",
}
FEED = {
    "agency.txt": "agency_name,agency_url,agency_timezone\nMetro,https://example.org,UTC\n",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\nA,Abbey,50,8\nB,Bridge,50.05,8\n",
    "routes.txt": "route_id,route_short_name,route_type\nM,M,1\n",
    "calendar_dates.txt": "service_id,date,exception_type\nday,20260317,1\n",
    "trips.txt": "route_id,service_id,trip_id\nM,day,out\nM,day,back\n",
    "frequencies.txt": "trip_id,start_time,end_time,headway_secs\nout,6:00:00,20:00:00,1800\n"
    "back,6:00:00,20:00:00,1800\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "out,6:00:00,6:00:00,A,1\nout,6:10:00,6:10:00,B,2\nback,6:00:00,6:00:00,B,1\nback,6:10:00,6:10:00,A,2\n",
}
SMALLER = {"--stops": "30", "--lines": "5", "--od-pairs": "100"}
QUICKER = {"--time-limit": "0.5", "--threads": "1", "--diagrams": "0"}
"""For the examples on town. The last value of an option counts, so these overrule an example's own."""


def examples_of(command):
    lines = command.epilog.partition("Examples:")[2].replace("\\\n", "").splitlines()
    return [shlex.split(line.partition(" > ")[0])[1:] for line in lines if line.strip()]


def quick(words):
    """The example at a small size, and on this machine instead of a cluster."""
    if "--scheduler" in words:
        place = words.index("--scheduler")
        words = words[:place] + words[place + 2 :]
    words = [SMALLER.get(before, word) for before, word in zip(["", *words], words, strict=False)]
    if words[0] == "model" or "tiny" in words:
        return words
    flags = {flag for option in main.commands[words[0]].params for flag in option.opts}
    return words + [f"{flag}={value}" for flag, value in QUICKER.items() if flag in flags]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("examples")):
        for line in ("example town town", "example tiny tiny", "example tiny my-network", "full town --out plan"):
            assert CliRunner().invoke(main, quick(line.split())).exit_code == 0
        for name in ("Pool.giv", "Pool-Cost.giv", "Load.giv"):
            Path("my-network/basis", name).unlink()
        for name, text in FILES.items():
            Path(name).write_text(text)
    return folder


@pytest.mark.parametrize("command", [main, *main.commands.values()], ids=lambda command: command.name)
def test_the_examples_work_in_order(run, prepared, command):
    examples = examples_of(command)
    if examples[0][0] != "example":
        shutil.copytree(prepared, ".", dirs_exist_ok=True)
    if command.name == "import-gtfs":
        with zipfile.ZipFile("feed.zip", "w") as feed:
            for name, text in FEED.items():
                feed.writestr(name, text)
    for name in {"day": ["feed.zip"], "diff": ["winter.zip", "summer.zip"]}.get(command.name, ()):
        run("example", "feed", name)
    for words in examples:
        run(*quick(words))


@pytest.mark.parametrize("name", ["", *main.commands])
def test_help_fits_80_columns(name):
    text = CliRunner().invoke(main, [*name.split(), "--help"], terminal_width=80).stdout
    assert [line for line in text.splitlines() if len(line) > 80] == []
