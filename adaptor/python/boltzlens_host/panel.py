"""The steering panel: a steerable proxy, whose edits become steering commands.

Its definition is made from the run's products, and travels to the viewer in the Live link's state,
so the viewer needs no plugin.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from paraview import servermanager

from boltzlens import Channel
from boltzlens.data import split_names

NAME = "Boltzlens steering"  # as in pipelines/viewer/boltzlens_live.py
_HELP = """\
# Add a line, then Apply:
#   move PRODUCT AXIS VALUE
#   interval VALUE
#   checkpoint
#   stop
"""


@dataclass(frozen=True)
class _Control:
    """A property of the panel. Its value completes the command."""

    name: str
    command: str
    product: str = ""
    axis: str = ""
    choices: tuple[str, ...] = ()  # the words for its values, if it is a choice


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {k: str(v) for k, v in attributes.items()})


def _add_number(proxy: Element, kind: str, name: str, label: str) -> Element:
    """It has no command, since one that fills an array of the output would be shown as a table."""
    tag = f"{kind}VectorProperty"
    return _add(proxy, tag, name=name, label=label, number_of_elements=1, default_values=0)


def _add_coordinate(proxy: Element, control: _Control, fields: dict[str, Any]) -> None:
    name, axis = control.name, control.axis
    if control.choices:
        choice = _add(_add_number(proxy, "Int", name, axis), "EnumerationDomain", name="enum")
        for number, species in enumerate(control.choices):
            _add(choice, "Entry", text=species, value=number)
        return
    unit = fields.get(f"unit_{axis}")
    slider = _add_number(proxy, "Double", name, f"{axis} ({unit})" if unit else axis)
    if f"fixed_{axis}_range" in fields:  # frames that an earlier release stored have none
        low, high = (repr(float(end)) for end in fields[f"fixed_{axis}_range"])
        _add(slider, "DoubleRangeDomain", name="range", min=low, max=high)


def _add_group(proxy: Element, label: str, names: list[str]) -> None:
    group = _add(proxy, "PropertyGroup", label=label)
    for name in names:
        _add(group, "Property", name=name)


def _define(products: list[Channel]) -> tuple[Element, list[_Control]]:
    proxy = Element("SourceProxy", {"class": "vtkSteeringDataGenerator"})
    controls: list[_Control] = []
    for product in products:
        first = len(controls)
        for axis in product.fixed:
            command = f"move {product.name} {axis}"
            choices = split_names(product.fields["species_names"]) if axis == "species" else ()
            name = f"Coordinate{len(controls)}"
            controls.append(_Control(name, command, product.name, axis, choices))
            _add_coordinate(proxy, controls[-1], product.fields)
        if product.fixed:
            _add_group(proxy, product.name, [control.name for control in controls[first:]])

    fields = products[0].fields if products else {}
    unit = "iterations" if fields.get("steady") else fields.get("unit_time")
    _add_number(proxy, "Double", "Interval", f"interval ({unit})" if unit else "interval")
    controls.append(_Control("Interval", "interval"))
    # A click changes no state, and so does not travel. The viewer's script shows these buttons, and
    # adds a line to the text for each click.
    for name, label in ("Checkpoint", "Write a checkpoint"), ("Stop", "Stop with a checkpoint"):
        button = {"panel_widget": "command_button", "panel_visibility": "never"}
        _add(proxy, "Property", name=name, label=label, command="Modified", **button)
    text = _add(proxy, "StringVectorProperty", name="Text", label="commands", number_of_elements=1)
    _add(_add(text, "Hints"), "Widget", type="multi_line")
    _add_group(proxy, "The run", ["Interval", "Checkpoint", "Stop", "Text"])
    return proxy, controls


class Panel:
    def __init__(self, products: list[Channel]) -> None:
        definition, self._controls = _define(products)
        # A viewer may meet several runs, and refuses a second definition under one name.
        digest = hashlib.sha256(tostring(definition)).hexdigest()
        kind = f"BoltzlensSteering{digest[:8]}"
        definition.set("name", kind)
        parser = servermanager.vtkPVXMLParser()
        parser.Parse(tostring(definition, encoding="unicode"))
        manager = servermanager.ProxyManager().SMProxyManager
        manager.RegisterCustomProxyDefinition("sources", kind, parser.GetRootElement())
        self._proxy = servermanager.CreateProxy("sources", kind)
        self._set("Text", _HELP)
        manager.RegisterProxy("sources", NAME, self._proxy)
        self._values: dict[str, float] = {}
        self._lines: list[str] = []

    def _get(self, name: str) -> Any:
        return self._proxy.GetProperty(name).GetElement(0)

    def _set(self, name: str, value: object) -> None:
        self._proxy.GetProperty(name).SetElement(0, value)

    def show(self, fixed: dict[str, dict[str, float]], interval: float) -> None:
        """Sets the controls to the run's present state, for the next viewer that connects."""
        for control in self._controls:
            if control.product:
                value = fixed.get(control.product, {}).get(control.axis, self._get(control.name))
            else:
                value = interval if math.isfinite(interval) else 0
            self._set(control.name, round(value) if control.choices else value)
            self._values[control.name] = self._get(control.name)
        self._set("Text", _HELP)
        self._lines = []
        self._proxy.UpdateVTKObjects()

    def take_commands(self) -> list[str]:
        """One for each control that the viewer has moved, and each line that it has added."""
        commands = []
        for control in self._controls:
            value = self._get(control.name)
            # A value may lose its last digit on the way to the viewer and back.
            if not math.isclose(value, self._values[control.name], rel_tol=1e-14):
                word = dict(enumerate(control.choices)).get(value, value)
                commands.append(f"{control.command} {word}")
                self._values[control.name] = value
        lines = [line.strip() for line in str(self._get("Text")).splitlines()]
        known, self._lines = self._lines, list(lines)
        for line in lines:
            if line in known:
                known.remove(line)
            elif command := line.partition("#")[0].strip():
                commands.append(command)
        return commands
