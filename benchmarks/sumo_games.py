"""Write five levels of SUMO's traffic light game into a folder, as further networks for the scoreboard.

    python benchmarks/sumo_games.py FOLDER

They run for half an hour in 1 s steps, from the files of the `sumo` extra.
"""

import argparse
from pathlib import Path
from xml.etree import ElementTree

import sumo

END_S = 1800
GAMES = ("cross", "square", "grid6", "corridor", "fkk_in")


def write_game(name: str, folder: Path) -> None:
    home, config = Path(sumo.SUMO_HOME, "tools", "game"), ElementTree.Element("configuration")
    for option in ElementTree.parse(home / f"{name}.sumocfg").iter():
        if option.tag in ("net-file", "route-files", "additional-files"):
            # That file only makes the game write its score.
            names = [n for n in option.attrib["value"].split(",") if n != "input_additional.add.xml"]
            if names:
                ElementTree.SubElement(config, option.tag, value=",".join(str(home / n) for n in names))
    ElementTree.SubElement(config, "end", value=str(END_S))
    folder.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(config).write(folder / f"{name}.sumocfg")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    root = parser.parse_args().folder
    for name in GAMES:
        write_game(name, root / name)


if __name__ == "__main__":
    main()
