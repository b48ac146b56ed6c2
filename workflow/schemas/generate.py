"""Writes config.schema.json and the tables of config/README.md from the settings classes."""

import json
from pathlib import Path

from failfast.study._schema import SECTIONS as TECHNIQUES
from failfast.study._schema import json_schema

HERE = Path(__file__).parent
MARK = "<!-- `make schema` writes what follows. -->"
SECTIONS = {name: each.settings.__name__ for name, each in TECHNIQUES.items()}
SECTIONS["execution"] = "ExecutionSettings"


def table(title: str, keys: dict[str, dict[str, object]]) -> str:
    lines = [f"## {title}", "", "| key | default | meaning |", "|---|---|---|"]
    for name, key in keys.items():
        default = "" if key.get("default") in (None, []) else json.dumps(key["default"]).strip('"')
        lines.append(f"| `{name}` | {default} | {' '.join(str(key['description']).split())} |")
    return "\n".join(lines)


def main() -> None:
    schema = json_schema()
    (HERE / "config.schema.json").write_text(json.dumps(schema, indent=2) + "\n")
    top, parts = schema["properties"], schema["$defs"]
    entry = {name: key for name, key in parts["Entry"]["properties"].items() if name not in top}
    entry["source"]["description"] = "A catalog name, or the path of a file."
    tables = [table("Top level", top), table("An entry of `systems`", entry)]
    tables += [table(f"`{name}`", parts[kind]["properties"]) for name, kind in SECTIONS.items()]
    readme = HERE.parents[1] / "config" / "README.md"
    introduction = readme.read_text().partition(MARK)[0]
    readme.write_text("\n\n".join([introduction + MARK, *tables]) + "\n")


if __name__ == "__main__":
    main()
