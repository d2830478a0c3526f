"""Writes the same made-up trips with other people's writers, for the readers' tests.

    pip install -r requirements.txt && python generate.py
"""

import base64
import datetime as dt
import importlib
import json
import random
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import fastavro
import google.type.date_pb2
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from openpyxl.utils.datetime import CALENDAR_MAC_1904

Record = dict[str, Any]

HERE = Path(__file__).resolve().parent
MODES = ["car", "bus", "rail"]
START = dt.datetime(2026, 3, 1, 8, 30, tzinfo=dt.UTC)
MIB = 1 << 20


def make_trips(count: int) -> list[Record]:
    draw = random.Random(1)
    trips = []
    for i in range(count):
        cost = {m: Decimal(draw.randrange(0, 900)) / 100 for m in MODES}
        minutes = [round(draw.uniform(5, 60), 12) for _ in MODES]  # openpyxl writes only 16 digits
        available = MODES[:2] if i % 7 == 3 else MODES
        utility = {m: draw.gauss(0, 1) - 0.3 * float(cost[m]) - 0.03 * minutes[j] for j, m in enumerate(available)}
        mode = max(available, key=lambda m: utility[m])
        trips.append({
            "mode": mode, "who": 2**60 + i // 2, "when": START + dt.timedelta(milliseconds=61_250 * i),
            "user": {"income": draw.randrange(0, 9) * 10}, "cost": cost, "minutes": minutes, "available": available,
            "offers": [{"way": m, "fare": float(cost[m]), "taken": m == mode} for m in available],
        })
    return trips


TRIPS = make_trips(60)
WIDE = [
    {"mode": t["mode"], "who": str(t["who"]), "when": t["when"], "User Income": t["user"]["income"], "note": f'a "note", on\nline {i}'}
    | {f"cost_{m}": t["cost"][m] for m in MODES}
    | {f"minutes.{m}": t["minutes"][j] if m in t["available"] else None for j, m in enumerate(MODES)}
    | {"available.rail": "rail" in t["available"]}
    for i, t in enumerate(TRIPS)
]
LONG = [
    {"trip": i, "way": m, "mode": m == t["mode"], "who": t["who"], "when": t["when"], "user_income": t["user"]["income"],
     "cost": t["cost"][m], "minutes": t["minutes"][j]}
    for i, t in enumerate(TRIPS) for j, m in enumerate(t["available"])
]


def plain(value: object) -> object:
    """Returns what the readers should make of a value that JSON lacks."""
    match value:
        case dt.datetime():
            return value.replace(tzinfo=None).isoformat(timespec="microseconds").rstrip("0").rstrip(".") + "Z"
        case dt.date() | dt.time() | uuid.UUID():
            return str(value)
        case Decimal():
            return float(value)
        case bytes():
            return value.hex()
    raise TypeError(value)


def write_json(name: str, records: Sequence[Record]) -> None:
    (HERE / name).write_text("".join(json.dumps(r, default=plain, separators=(",", ":")) + "\n" for r in records))


def write_parquet() -> None:
    wide = pa.Table.from_pylist(WIDE)
    for codec in ["none", "snappy", "gzip", "zstd", "brotli", "lz4"]:
        pq.write_table(wide, HERE / f"wide-{codec}.parquet", compression=codec, store_schema=False, write_statistics=False)
    pq.write_table(pa.Table.from_pylist(TRIPS), HERE / "nested.parquet", row_group_size=25, store_schema=False, write_page_checksum=True)

    # Eleven parts, which split cases, do not sort by name, and differ in their columns.
    shutil.rmtree(HERE / "long-parts", ignore_errors=True)
    (HERE / "long-parts").mkdir()
    (HERE / "long-parts/_SUCCESS").touch()
    long = pa.Table.from_pylist(LONG)
    for part, start in enumerate(range(0, len(LONG), 16)):
        rows = long.slice(start, 16)
        if part % 2:
            rows = rows.select(rows.column_names[::-1]).append_column("later", pa.array(["x"] * len(rows)))
        pq.write_table(rows, HERE / f"long-parts/part-{part}.parquet", store_schema=False, write_statistics=False)
    shutil.rmtree(HERE / "by-mode", ignore_errors=True)
    pq.write_to_dataset(wide, HERE / "by-mode", partition_cols=["mode"], basename_template="part-{i}.parquet", store_schema=False, write_statistics=False)

    gaps = wide.slice(0, 2).to_pylist()
    pq.write_table(pa.Table.from_pylist([gaps[0], {}, gaps[1]]), HERE / "empty-row.parquet", store_schema=False)
    pq.write_table(pa.table({"mode": ["x" * (129 * MIB)]}), HERE / "bomb.parquet", compression="zstd", write_statistics=False)


def write_parquet_kinds() -> None:
    """Every type and encoding, with nulls at every depth, in pages of a few values."""
    draw = random.Random(2)

    def maybe(make: Callable[[], object]) -> object:
        return None if draw.random() < 0.2 else make()

    def some(make: Callable[[], object]) -> object:
        return maybe(lambda: [maybe(make) for _ in range(draw.randrange(4))])

    def word() -> str:
        return "prefix" + "é" * draw.randrange(4)

    columns: dict[str, tuple[pa.DataType, Callable[[], object]]] = {
        "flag": (pa.bool_(), lambda: draw.random() < 0.5),
        "small": (pa.int8(), lambda: draw.randrange(-128, 128)),
        "long": (pa.int64(), lambda: draw.randrange(-2**63, 2**63)),
        "u32": (pa.uint32(), lambda: draw.randrange(2**32)),
        "u64": (pa.uint64(), lambda: draw.randrange(2**64)),
        "half": (pa.float16(), lambda: draw.choice([-2.5, 0.0, 2.0**-20, 1000.0])),
        "single": (pa.float32(), lambda: draw.randrange(-99, 99) / 8),
        "double": (pa.float64(), draw.random),
        "text": (pa.string(), word),
        "other": (pa.string(), word),
        "binary": (pa.binary(3), lambda: b"\xff" + draw.randbytes(2)),
        "id": (pa.uuid(), lambda: draw.randbytes(16)),
        "cents": (pa.decimal128(8, 2), lambda: Decimal(draw.randrange(-10**7, 10**7)).scaleb(-2)),
        "wide": (pa.decimal128(38, 18), lambda: Decimal(draw.randrange(-10**22, 10**22)).scaleb(-18)),
        "day": (pa.date32(), lambda: dt.date(1960, 1, 1) + dt.timedelta(days=draw.randrange(30_000))),
        "clock": (pa.time64("us"), lambda: dt.time(draw.randrange(24), 5, 9)),
        "millis": (pa.timestamp("ms"), lambda: dt.datetime(1969, 12, 31) + dt.timedelta(milliseconds=draw.randrange(10**9))),
        "nanos": (pa.timestamp("ns", "UTC"), lambda: START + dt.timedelta(microseconds=draw.randrange(10**12))),
        "nothing": (pa.null(), lambda: None),
        "lists": (pa.list_(pa.list_(pa.int32())), lambda: some(lambda: some(lambda: draw.randrange(9)))),
        "pairs": (pa.map_(pa.string(), pa.list_(pa.float64())), lambda: {k: some(draw.random) for k in "abc"[:draw.randrange(4)]}),
        "objects": (pa.list_(pa.struct({"a": pa.string(), "b": pa.list_(pa.bool_())})), lambda: some(lambda: {"a": maybe(word), "b": some(lambda: True)})),
    }
    table = pa.table({name: pa.array([maybe(make) for _ in range(40)], kind) for name, (kind, make) in columns.items()})
    write_json("kinds.parquet.jsonl", table.to_pylist(maps_as_pydicts="strict"))
    common = {"store_schema": False, "write_statistics": False, "data_page_size": 64, "write_batch_size": 8}
    pq.write_table(table, HERE / "kinds-dictionary.parquet", dictionary_pagesize_limit=64, **common)
    pq.write_table(table, HERE / "kinds-old.parquet", use_dictionary=False, compression="none", use_deprecated_int96_timestamps=True,
                   use_compliant_nested_type=False, **common)
    encodings = {
        "flag": "RLE", "small": "DELTA_BINARY_PACKED", "long": "DELTA_BINARY_PACKED", "u32": "BYTE_STREAM_SPLIT", "single": "BYTE_STREAM_SPLIT",
        "double": "BYTE_STREAM_SPLIT", "text": "DELTA_BYTE_ARRAY", "other": "DELTA_LENGTH_BYTE_ARRAY", "binary": "DELTA_BYTE_ARRAY",
    }
    pq.write_table(table, HERE / "kinds-v2.parquet", use_dictionary=False, data_page_version="2.0", column_encoding=encodings,
                   store_decimal_as_integer=True, **common)


def avro_record(name: str, **fields: object) -> Record:
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


MONEY = {"type": "bytes", "logicalType": "decimal", "precision": 6, "scale": 2}
MILLIS = {"type": "long", "logicalType": "timestamp-millis"}
USER = avro_record("people.User", income="int")


def trip_schema(user: object) -> Record:
    return avro_record(
        "travel.Trip", mode={"type": "enum", "name": "Mode", "symbols": MODES}, who=["null", "string", "long"], when=MILLIS, user=user,
        cost={"type": "map", "values": MONEY}, minutes={"type": "array", "items": "double"}, available=["null", {"type": "array", "items": "Mode"}],
        offers={"type": "array", "items": avro_record("Offer", way="Mode", fare=["null", "double"], taken="boolean")},
    )


def write_container(name: str, schema: object, records: Sequence[Record], codec: str = "deflate") -> None:
    with open(HERE / name, "wb") as out:
        fastavro.writer(out, schema, records, codec=codec, sync_interval=2000, sync_marker=b"sixteen byte tag")


def write_avro() -> None:
    for codec in ["null", "deflate", "snappy", "zstandard", "bzip2", "xz"]:
        write_container(f"nested-{codec}.avro", trip_schema(USER), TRIPS, codec)
    long = avro_record("Row", trip="int", way="string", mode="boolean", who="long", when=MILLIS, user_income="int", cost=MONEY, minutes=["double", "null"])
    write_container("long.avro", long, LONG)
    write_container("bomb.avro", avro_record("Row", mode="string"), [{"mode": "x" * (65 * MIB)}], "zstandard")

    kinds = avro_record(
        "Kinds", long="long", single="float", binary="bytes", id={"type": "string", "logicalType": "uuid"},
        wide={"type": "fixed", "name": "Wide", "size": 16, "logicalType": "decimal", "precision": 38, "scale": 18},
        day={"type": "int", "logicalType": "date"}, clock={"type": "long", "logicalType": "time-micros"},
        local={"type": "long", "logicalType": "local-timestamp-micros"}, inner=["null", "Kinds"],
    )
    one = {
        "long": -2**63, "single": -0.375, "binary": b"\xff\x00", "id": uuid.UUID(int=7), "wide": Decimal("-12345.678901234567890123"),
        "day": dt.date(1969, 12, 30), "clock": dt.time(23, 5, 9), "local": dt.datetime(1969, 12, 31, 23, 59, 59, 250), "inner": None,
    }
    records = [one, one | {"wide": Decimal("-0.1"), "inner": one}]
    write_container("kinds.avro", kinds, records, "null")
    write_json("kinds.avro.jsonl", records)


def write_workbooks() -> None:
    def cells(row: Record) -> list[object]:
        return [v.replace(tzinfo=None) if isinstance(v, dt.datetime) else str(v) if k == "who" else v for k, v in row.items()]

    book = openpyxl.Workbook()
    book.active.title, book.active.sheet_state = "Lookups", "hidden"
    for title, rows in [("Wide", WIDE), ("Long", LONG)]:
        sheet = book.create_sheet(title)
        sheet.append(["Trips; by mode, in March"])
        sheet.merge_cells("A1:D1")
        sheet.append([])
        for row in [list(rows[0]), *map(cells, rows)]:
            sheet.append([None, *row])
        sheet["T9"] = "a remark beside the table"
    book.active = 1
    book.save(HERE / "trips.xlsx")

    for name, epoch in [("kinds.xlsx", None), ("kinds-1904.xlsx", CALENDAR_MAC_1904)]:
        book = openpyxl.Workbook()
        book.epoch = epoch or book.epoch
        sheet = book.active
        sheet.append([dt.date(2026, 3, 1), dt.datetime(2026, 3, 1, 8, 30, 0, 250_000), dt.time(8, 30), dt.timedelta(hours=30), True, "=1+1", "#DIV/0!"])
        sheet.append([0.125, 1234.5, 3, 45_000, 'a "b", c', 1e-9])
        for cell, code in zip(sheet[2], ["0%", '#,##0 "days"', "[Red]0\\h", "d mmm"]):
            cell.number_format = code
        book.save(HERE / name)

    with zipfile.ZipFile(HERE / "kinds.xlsx") as small, zipfile.ZipFile(HERE / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
        for part in small.namelist():
            bomb.writestr(part, small.read(part) + b" " * (17 * MIB if part.endswith("sheet1.xml") else 0))


def compile_protos() -> Any:
    """Returns the module that protoc makes of trips.proto."""
    with tempfile.TemporaryDirectory() as work:
        # Confluent ships its decimal only compiled, so protoc is given that descriptor.
        known = FileDescriptorSet()
        decimal_pb2.DESCRIPTOR.CopyToProto(known.file.add())
        Path(work, "known").write_bytes(known.SerializeToString())
        common = Path(google.type.date_pb2.__file__).parents[2]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", f"-I{HERE}", f"-I{common}", f"--descriptor_set_in={work}/known",
                        f"--python_out={work}", "trips.proto", "user.proto"], check=True)
        module = Path(work, "trips_pb2.py")
        module.write_text(module.read_text().replace("from confluent.type", "from confluent_kafka.schema_registry.confluent.type"))
        sys.path.insert(0, work)
        return importlib.import_module("trips_pb2")


def cents(x: Decimal) -> Record:
    return {"value": int(100 * x).to_bytes(2, signed=True), "precision": 6, "scale": 2}


def write_framed() -> None:
    client = SchemaRegistryClient.new_client({"url": "mock://"})

    def save(topic: str, messages: Sequence[tuple[Callable[..., bytes], object]]) -> None:
        context = SerializationContext(topic, MessageField.VALUE)
        (HERE / f"{topic}.base64").write_bytes(b"".join(base64.b64encode(write(value, context)) + b"\n" for write, value in messages))

    # Halfway, the schema moves a field, renames another and gains a third.
    client.register_schema("people/user", Schema(json.dumps(USER), "AVRO"))
    old, new = trip_schema("people.User"), trip_schema("people.User")
    new["fields"].append(new["fields"].pop(1))
    next(f for f in new["fields"] if f["name"] == "minutes").update(name="duration", aliases=["minutes"])
    new["fields"].insert(0, {"name": "channel", "type": "string", "default": "web"})
    before, after = (AvroSerializer(client, Schema(json.dumps(s), "AVRO", [SchemaReference("people.User", "people/user", 1)])) for s in (old, new))
    save("framed-avro", [(before, t) for t in TRIPS[:30]] + [(after, t | {"duration": t["minutes"]}) for t in TRIPS[30:]])

    as_json = JSONSerializer(json.dumps({"title": "Trip", "type": "object", "required": ["mode"]}), client)
    save("framed-json", [(as_json, json.loads(json.dumps(t, default=plain))) for t in TRIPS])

    protos = compile_protos()
    as_trip = ProtobufSerializer(protos.Trip, client)
    save("framed-protobuf", [(as_trip, protos.Trip(**t | {"cost": {m: cents(x) for m, x in t["cost"].items()}})) for t in TRIPS])
    kinds = protos.Outer.Kinds(
        large=2**64 - 1, negative=-3, single=0.375, binary=b"\xff\x00", newer=9, wrapped={}, wait=dt.timedelta(seconds=-1.1),
        extra={"a": [1, "b", None]}, day={"year": 2026, "month": 3, "day": 1}, fare={"units": 4, "nanos": 100_000_000}, flags={2: False, 1: True},
    )
    save("framed-kinds", [(ProtobufSerializer(protos.Outer.Kinds, client), kinds)])

    # A registry answers with a .proto file's text, where the serializer gave it a descriptor.
    listed = []
    for subject in sorted(client.get_subjects()):
        for version in sorted(client.get_versions(subject)):
            found = client.get_version(subject, version)
            listed.append({"id": found.schema_id, "subject": subject, "version": version} | found.schema.to_dict())
    (HERE / "registry-serialized.json").write_text(json.dumps(listed, indent=1) + "\n")
    for entry in listed:
        if entry["schemaType"] == "PROTOBUF":
            entry["schema"] = (HERE / ("user.proto" if entry["subject"] == "user.proto" else "trips.proto")).read_text()
        elif entry["schemaType"] == "AVRO":
            del entry["schemaType"]
    (HERE / "registry.json").write_text(json.dumps(listed, indent=1) + "\n")


if __name__ == "__main__":
    write_json("trips.jsonl", TRIPS)
    write_parquet()
    write_parquet_kinds()
    write_avro()
    write_workbooks()
    write_framed()
