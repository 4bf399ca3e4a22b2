"""Writes pairs of PDX files that differ by one seeded edit, and lets odxtools judge each.

An edit breaks if a tester that has the old file and an ECU that has the new one disagree: a service is
gone, a request has other bytes, or a response gives other values. Names do not count.
Prints `breaks EDIT` or `keeps EDIT` for each pair. Usage: odx_edits.py FOLDER
"""

import copy
import random
import sys
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import odxtools

PAIRS = 400


@dataclass
class Dop:
    name: str
    bits: int
    factor: int = 1
    offset: int = 0
    is_signed: bool = False
    high_first: str = ""
    is_shared: bool = False


@dataclass
class Param:
    name: str
    byte: int | None
    type: "Dop | Structure"
    by_name: bool = False


@dataclass
class Structure:
    name: str
    params: list[Param]
    is_shared: bool = False


@dataclass
class Service:
    name: str
    sid: int
    request: list[Param]
    response: list[Param]
    text: str = "text"
    key: int = 0


@dataclass
class Ecu:
    dops: list[Dop]
    structure: Structure
    services: list[Service] = field(default_factory=list)


def size(type: Dop | Structure) -> int:
    return type.bits // 8 if isinstance(type, Dop) else sum(size(it.type) for it in type.params)


def make(rng: random.Random) -> Ecu:
    dops = [Dop(f"dop{n}", 16, n + 1, n, is_shared=rng.random() < 0.5) for n in range(4)]
    ecu = Ecu(dops, Structure("pair", [Param("low", None, dops[0]), Param("high", None, dops[1])]))

    def params(types: list[Dop | Structure]) -> list[Param]:
        made, byte = [], 1
        for n, type in enumerate(types):
            made.append(Param(f"p{n}", rng.choice([byte, None]), type, rng.random() < 0.2))
            byte += size(type)
        return made

    for n in range(3):
        request = params([rng.choice([*dops, ecu.structure]), dops[n]])
        response = params([dops[3], rng.choice([*dops, ecu.structure]) if n else ecu.structure, dops[n]])
        ecu.services.append(Service(f"service{n}", 16 + n, request, response, key=n))
    return ecu


def coded_type(bits: int, base: str = "A_UINT32", more: str = "") -> str:
    return (f'<DIAG-CODED-TYPE BASE-DATA-TYPE="{base}" {more} xsi:type="STANDARD-LENGTH-TYPE">'
            f"<BIT-LENGTH>{bits}</BIT-LENGTH></DIAG-CODED-TYPE>")


def write(ecu: Ecu, path: Path, rng: random.Random) -> None:
    """IDs are counted in a new order at each export."""
    numbers = rng.sample(range(1, 60), 59)
    ids: dict[str, str] = {}

    def id_of(name: str) -> str:
        if name not in ids:
            ids[name] = f"_{numbers.pop()}"
        return ids[name]

    def named(kind: str, name: str, inner: str) -> str:
        return f'<{kind} ID="{id_of(name)}"><SHORT-NAME>{name}</SHORT-NAME>{inner}</{kind}>'

    def dops(is_shared: bool) -> str:
        return "<DATA-OBJECT-PROPS>" + "".join(named("DATA-OBJECT-PROP", it.name, (
            "<COMPU-METHOD><CATEGORY>LINEAR</CATEGORY><COMPU-INTERNAL-TO-PHYS><COMPU-SCALES><COMPU-SCALE>"
            f"<COMPU-RATIONAL-COEFFS><COMPU-NUMERATOR><V>{it.offset}</V><V>{it.factor}{rng.choice(['', '.0'])}</V></COMPU-NUMERATOR>"
            "</COMPU-RATIONAL-COEFFS></COMPU-SCALE></COMPU-SCALES></COMPU-INTERNAL-TO-PHYS></COMPU-METHOD>"
            + coded_type(it.bits, "A_INT32" if it.is_signed else "A_UINT32", it.high_first and f'IS-HIGHLOW-BYTE-ORDER="{it.high_first}"')
            + '<PHYSICAL-TYPE BASE-DATA-TYPE="A_FLOAT64"/>'
        )) for it in ecu.dops if it.is_shared == is_shared) + "</DATA-OBJECT-PROPS>"

    def params(items: list[Param], sid: int | None = None) -> str:
        text = "" if sid is None else (
            '<PARAM xsi:type="CODED-CONST"><SHORT-NAME>sid</SHORT-NAME><BYTE-POSITION>0</BYTE-POSITION>'
            f"<CODED-VALUE>{sid}</CODED-VALUE>{coded_type(8)}</PARAM>")
        for it in items:
            position = "" if it.byte is None else f"<BYTE-POSITION>{it.byte}</BYTE-POSITION>"
            document = ' DOCREF="shared" DOCTYPE="CONTAINER"' if it.type.is_shared else ""
            reference = f'DOP-SNREF SHORT-NAME="{it.type.name}"' if it.by_name else f'DOP-REF ID-REF="{id_of(it.type.name)}"{document}'
            text += f'<PARAM xsi:type="VALUE"><SHORT-NAME>{it.name}</SHORT-NAME>{position}<{reference}/></PARAM>'
        return f"<PARAMS>{text}</PARAMS>"

    def each(kind: str, inner: Callable[[Service], str], prefix: str) -> str:
        return "".join(named(kind, prefix + it.name, inner(it)) for it in ecu.services)

    structure = named("STRUCTURE", ecu.structure.name, params(ecu.structure.params))
    services = each("DIAG-SERVICE", lambda it: (
        f'<LONG-NAME>{it.text}</LONG-NAME><REQUEST-REF ID-REF="{id_of("rq_" + it.name)}"/>'
        f'<POS-RESPONSE-REFS><POS-RESPONSE-REF ID-REF="{id_of("pr_" + it.name)}"/></POS-RESPONSE-REFS>'), "")
    layer = named("BASE-VARIANT", "pump", (
        f"<DIAG-DATA-DICTIONARY-SPEC>{dops(False)}<STRUCTURES>{structure}</STRUCTURES></DIAG-DATA-DICTIONARY-SPEC>"
        f"<DIAG-COMMS>{services}</DIAG-COMMS>"
        f"<REQUESTS>{each('REQUEST', lambda it: params(it.request, it.sid), 'rq_')}</REQUESTS>"
        f"<POS-RESPONSES>{each('POS-RESPONSE', lambda it: params(it.response, it.sid + 64), 'pr_')}</POS-RESPONSES>"
        f'<PARENT-REFS><PARENT-REF ID-REF="{id_of("types")}" DOCREF="shared" DOCTYPE="CONTAINER" xsi:type="ECU-SHARED-DATA-REF"/></PARENT-REFS>'))
    types = named("ECU-SHARED-DATA", "types", f"<DIAG-DATA-DICTIONARY-SPEC>{dops(True)}</DIAG-DATA-DICTIONARY-SPEC>")
    with zipfile.ZipFile(path, "w") as archive:
        for name, inner in ("shared", f"<ECU-SHARED-DATAS>{types}</ECU-SHARED-DATAS>"), ("ecu", f"<BASE-VARIANTS>{layer}</BASE-VARIANTS>"):
            archive.writestr(f"{name}.odx-d", '<ODX MODEL-VERSION="2.2.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
                             + named("DIAG-LAYER-CONTAINER", name, inner) + "</ODX>")


def edit(ecu: Ecu, rng: random.Random) -> str:
    service, dop = rng.choice(ecu.services), rng.choice(ecu.dops)
    params = rng.choice([service.request, service.response, ecu.structure.params])
    param = rng.choice([it for it in params if isinstance(it.type, Dop)])
    twin = Dop(**{**vars(param.type), "name": "twin", "is_shared": rng.random() < 0.5})
    start = 0 if params is ecu.structure.params else 1
    byte = start + sum(size(it.type) for it in params[:params.index(param)])

    def use_twin() -> None:
        ecu.dops.insert(0, twin)
        param.type = twin

    edits: dict[str, Callable[[], object]] = {
        "length": lambda: setattr(dop, "bits", 24),
        "factor": lambda: setattr(dop, "factor", 9),
        "offset": lambda: setattr(dop, "offset", 9),
        "sign": lambda: setattr(dop, "is_signed", True),
        "byte order": lambda: setattr(dop, "high_first", rng.choice(["true", "false"])),
        "coded value": lambda: setattr(service, "sid", 40),
        "position": lambda: setattr(param, "byte", rng.choice([byte, byte + 1, None])),
        "other DOP": lambda: setattr(param, "type", dop),
        "equal DOP": use_twin,
        "by name": lambda: setattr(param, "by_name", not param.by_name),
        "service gone": lambda: ecu.services.remove(service),
        "parameter gone": lambda: params.remove(param),
        "parameter at the end": lambda: params.append(Param("extra", None, dop)),
        "parameter between": lambda: params.insert(1, Param("extra", 30, dop)),
        "new service": lambda: ecu.services.insert(0, Service("fresh", 50, [], [], key=9)),
        "service renamed": lambda: vars(service).update(name="renamed", text="other"),
        "parameter renamed": lambda: setattr(param, "name", "renamed"),
        "DOP renamed": lambda: setattr(dop, "name", "renamed"),
        "services reordered": ecu.services.reverse,
        "parameters reordered": params.reverse,
    }
    name = rng.choice(sorted(edits))
    edits[name]()
    return name


def flat(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found = {}
    for name, value in values.items():
        found.update(flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value})
    return found


def breaks(ecus: list[Ecu], paths: list[Path], edit: str, rng: random.Random) -> bool:
    layers = [odxtools.load_pdx_file(str(path)).base_variants.pump for path in paths]
    for service in ecus[0].services:
        now = [it.name for it in ecus[1].services if it.key == service.key]
        if not now:
            return True
        old, new = layers[0].services[service.name], layers[1].services[now[0]]
        for first, messages in (service.sid, [old.request, new.request]), (service.sid + 64, [old.positive_responses[0], new.positive_responses[0]]):
            data = bytes([first, *rng.sample(range(128, 256), 60)])
            before, after = (flat(message.decode(data)) for message in messages)
            if messages[0].coded_const_prefix() != messages[1].coded_const_prefix():
                return True
            if edit == "parameter renamed":
                after = dict(zip(before, after.values()))
            is_request = first == service.sid
            if not before.items() <= after.items() or (is_request and len(before) != len(after)):
                return True
    return False


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    for number in range(PAIRS):
        rng = random.Random(number)
        old = make(rng)
        new = copy.deepcopy(old)
        name = edit(new, rng)
        paths = [folder / f"{number}-{side}.pdx" for side in ("old", "new")]
        for ecu, path in zip((old, new), paths):
            write(ecu, path, rng)
        print("breaks" if breaks([old, new], paths, name, rng) else "keeps", name)


main(Path(sys.argv[1]))
