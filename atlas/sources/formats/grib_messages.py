"""The messages of a GRIB file and the fields in each, as bytes. Source: WMO Manual on Codes, FM 92."""

import calendar
from collections.abc import Iterator
from typing import IO, NamedTuple

_HEAD_BYTES = 4096
_INDICATOR_BYTES = 16  # section 0 of edition 2; each later one is led by its length in four bytes and its number
_BITMAP, _DATA = 6, 7
_BITMAP_FOLLOWS, _EARLIER_BITMAP = 0, 254
_END = b"7777"


class Extent(NamedTuple):
    """Where a field is: its message, and its place among the fields of that."""

    offset: int
    length: int
    part: int


def walk(file: IO[bytes], size: int) -> Iterator[tuple[Extent, bytes]]:
    """Each field, with the first bytes of the message that it would be on its own."""
    offset = 0
    while offset < size:
        file.seek(offset)
        head = file.read(_HEAD_BYTES)
        if not b"GRIB".startswith(head[:4]):  # messages may be padded
            found = head.find(b"GRIB")
            offset += found if found > 0 else _HEAD_BYTES - 4
            continue
        is_edition_1 = head[7:8] == b"\x01"
        length = int.from_bytes(head[4:7] if is_edition_1 else head[8:16])
        file.seek(min(offset + max(length - 4, 0), size))
        if file.read(4) != _END:
            raise EOFError(f"the GRIB message at byte {offset} is incomplete")
        if is_edition_1 or _end_of_first_field(file, offset, length, head) >= length - len(_END):
            yield Extent(offset, length, 0), head[:length]
        else:
            file.seek(offset)
            for part, message in enumerate(_single_fields(file.read(length))):
                yield Extent(offset, length, part), message[:_HEAD_BYTES]
        offset += length


def read_field(file: IO[bytes], extent: Extent) -> bytes:
    """A message of that field alone. ecCodes splits messages only in local files, and by a switch for the process."""
    file.seek(extent.offset)
    message = file.read(extent.length)
    return message if message[7] == 1 else list(_single_fields(message))[extent.part]


def _end_of_first_field(file: IO[bytes], offset: int, length: int, head: bytes) -> int:
    end = _INDICATOR_BYTES
    while end < length - len(_END):
        lead = head[end : end + 5]
        if len(lead) < 5:
            file.seek(offset + end)
            lead = file.read(5)
        end += _section_length(lead)
        if lead[4] == _DATA:
            break
    return end


def _section_length(lead: bytes) -> int:
    length = int.from_bytes(lead[:4])
    if length < 5 or not 1 <= lead[4] <= _DATA:
        raise ValueError("a GRIB message has a section that cannot be read")
    return length


def _single_fields(message: bytes) -> Iterator[bytes]:
    """Sections 2 to 7, 3 to 7 or 4 to 7 may repeat, and one that does not stays in force."""
    sections: dict[int, bytes] = {}
    bitmap, start = b"", _INDICATOR_BYTES
    while start < len(message) - len(_END):
        section = message[start : start + _section_length(message[start : start + 5])]
        start += len(section)
        number = section[4]
        if number == _BITMAP and section[5] == _BITMAP_FOLLOWS:
            bitmap = section
        sections[number] = bitmap if number == _BITMAP and section[5] == _EARLIER_BITMAP else section
        if number == _DATA:
            body = [sections[key] for key in sorted(sections)]
            length = _INDICATOR_BYTES + sum(map(len, body)) + len(_END)
            yield b"".join([message[:8], length.to_bytes(8), *body, _END])


def split_header(head: bytes) -> tuple[int, bytes]:
    """The reference time in seconds, and all else that stands before the data."""
    if head[7] == 1:
        end = 8 + int.from_bytes(head[8:11])  # of the product definition
        if head[15] & 0x80:  # a grid description follows
            end += int.from_bytes(head[end : end + 3])
        year, month_to_minute = 100 * (head[32] - 1) + head[20], head[21:25]
        undated = head[8:20] + head[25:32] + head[33:end]
    else:
        end = 16
        while end + 5 <= len(head) and head[end + 4] < 5:  # sections 1 to 4, each led by its length and number
            end += max(int.from_bytes(head[end : end + 4]), 5)
        year, month_to_minute = int.from_bytes(head[28:30]), head[30:34]
        undated = head[6:7] + head[16:28] + head[35:end]
    is_whole = end + 5 <= len(head)
    return calendar.timegm((year, *month_to_minute, 0)), undated if is_whole else head
