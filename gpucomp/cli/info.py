"""`gpucomp info`: what this installation can run on."""

import json
import platform
from typing import Any

import click

from gpucomp.backends.cuda import describe_devices
from gpucomp.backends.native import chosen_instruction_set, instruction_sets
from gpucomp.errors import DeviceError
from gpucomp.memory import host_memory
from gpucomp.settings import thread_count

_GIB = 1 << 30


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def info(as_json: bool) -> None:
    """Show the version, the CPU's instruction set and the GPUs."""
    facts = describe_machine()
    click.echo(json.dumps(facts, indent=2) if as_json else "\n".join(description_lines(facts)))


def describe_machine() -> dict[str, Any]:
    facts: dict[str, Any] = {
        "version": installed_version() or "(not installed)",
        "python": platform.python_version(),
        "cpu": {
            "architecture": platform.machine(),
            "instruction_set": chosen_instruction_set(),
            "instruction_sets": instruction_sets(),
            "threads": thread_count(),
            "memory_bytes": host_memory(),
        },
    }
    try:
        return facts | {"cuda": describe_devices()}
    except DeviceError as error:
        return facts | {"cuda": {"devices": [], "reason": str(error)}}


def description_lines(facts: dict[str, Any]) -> list[str]:
    cpu, cuda = facts["cpu"], facts["cuda"]
    lines = [
        f"gpucomp {facts['version']}, Python {facts['python']}",
        f"cpu     {cpu['architecture']}, instruction set {cpu['instruction_set']} "
        f"(available: {', '.join(cpu['instruction_sets'])}), threads: {cpu['threads']}, "
        f"{cpu['memory_bytes'] / _GIB:.1f} GiB usable",
    ]
    if not cuda["devices"]:
        return [*lines, f"cuda    no GPU: {cuda['reason']}"]
    lines.append(f"cuda    CuPy {cuda['cupy']}, driver for CUDA {cuda['driver']}")
    return lines + [
        f"{gpu['device']:7} {gpu['name']}, compute capability {gpu['compute_capability']}, "
        f"{gpu['memory_bytes'] / _GIB:.1f} GiB"
        for gpu in cuda["devices"]
    ]


def installed_version() -> str | None:
    from importlib import metadata  # slow to import

    try:
        return metadata.version("gpucomp")
    except metadata.PackageNotFoundError:
        return None
