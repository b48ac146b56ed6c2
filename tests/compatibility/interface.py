"""Lists the public interface of the installed failfast.

`8d5f2ef.json` is this script's output under that release. Never rewrite it: add the next release's.
"""

import dataclasses
import inspect
import json
import sys

import failfast
from failfast.cli._main import cli
from failfast.study._schema import json_schema


def _plain(value):
    return value if value is None or isinstance(value, int | float | str) else repr(value)


def _parameters(function):
    """Each as its name, its kind, and its default if it has one."""
    listed = inspect.signature(function).parameters.values()
    return [
        " ".join([each.name, each.kind.name.lower()] + [repr(each.default)] * has_default)
        for each in listed
        for has_default in [each.default is not each.empty]
    ]


def _attributes(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    inherited = dir(Exception) if issubclass(kind, Exception) else ()
    names = {*dir(kind), *(field.name for field in fields)} - set(inherited)
    return sorted(name for name in names if not name.startswith("_"))


def describe():
    signatures, attributes = {}, {}
    for name in failfast.__all__:
        item = getattr(failfast, name)
        if not (inspect.isclass(item) and (issubclass(item, Exception) or name == "Decoder")):
            signatures[name] = _parameters(item)
        if inspect.isclass(item):
            attributes[name] = _attributes(item)
            for member in attributes[name]:
                method = getattr(item, member, None)
                if inspect.isfunction(method) or inspect.ismethod(method):
                    signatures[f"{name}.{member}"] = _parameters(method)
    commands = {name: cli.get_command(None, name) for name in cli.list_commands(None)}
    flags = {
        name: sorted(
            flag
            for each in command.params
            for flag in each.opts + each.secondary_opts
            if "--" in flag
        )
        for name, command in commands.items()
        if not command.hidden
    }
    schema = json_schema()
    sections = {"top level": schema, **schema["$defs"]}
    config = {
        name: {key: _plain(about.get("default")) for key, about in section["properties"].items()}
        for name, section in sections.items()
    }
    return {"signatures": signatures, "attributes": attributes, "flags": flags, "config": config}


if __name__ == "__main__":
    import program

    json.dump(describe() | program.promised(program.run()), sys.stdout, indent=1)
    print()
