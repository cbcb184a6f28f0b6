"""A sas7bdat writer for the tests, since no library writes one."""

import struct

PAGE = 4096


def data_set(columns, deleted=(), formats=None):
    """One 32-bit page of numbers. A row deleted in place stays in the file, with a bit set after the last row."""
    rows = list(zip(*columns.values(), strict=True))
    text = bytearray(32)

    def stored(word):
        place = struct.pack("<3H", 0, len(text), len(word))
        text.extend(word.encode().ljust(12))
        return place

    def subheader(signature, body):
        return signature + struct.pack("<H6x", len(body) + 8) + body + bytes(8)

    names = b"".join(stored(name) + bytes(2) for name in columns)
    shown = [b"\xfe\xfb\xff\xff" + bytes(30) + stored((formats or {}).get(name, "")) + bytes(12) for name in columns]
    struct.pack_into("<H", text, 0, len(text) - 8)
    sizes = bytearray(b"\xf7" * 4 + bytes(476))
    struct.pack_into("<3I4xI", sizes, 20, 8 * len(columns), len(rows), len(deleted), len(columns))
    struct.pack_into("<I", sizes, 60, len(rows))
    kinds = b"".join(struct.pack("<2I2xBx", 8 * place, 8, 1) for place in range(len(columns)))
    parts = [
        sizes,
        b"\xf6" * 4 + struct.pack("<I4x", len(columns)),
        b"\xfd\xff\xff\xff" + text,
        subheader(b"\xff" * 4, names),
        subheader(b"\xfc\xff\xff\xff", kinds),
        *shown,
    ]
    page, end = bytearray(PAGE), PAGE
    struct.pack_into("<3H", page, 16, 0x280 if deleted else 0x200, len(parts) + len(rows), len(parts))
    for place, part in enumerate(parts):
        end -= len(part)
        page[end : end + len(part)] = part
        struct.pack_into("<2I", page, 24 + 12 * place, end, len(part))
    start = -(-(24 + 12 * len(parts)) // 8) * 8
    values = [value for row in rows for value in row]
    struct.pack_into(f"<{len(values)}d", page, start, *values)
    for row in deleted:
        page[start + 8 * len(values) + row // 8] |= 0x80 >> row % 8
    header = bytearray(1024)
    header[12:32] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header[32:40], header[70], header[216:224] = b"\x22\x22\0\x22\x22\x01\x022", 20, b"9.0401M0"
    struct.pack_into("<3I", header, 196, len(header), PAGE, 1)
    return bytes(header + page)
