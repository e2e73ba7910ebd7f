"""The zip archive of a workbook, unpacked within limits."""

import zipfile
from io import BytesIO
from typing import IO, Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from backstay.api.errors import InputError

MAX_PARTS = 10_000
MAX_PART_MEGABYTES = 64
"""Of a sheet or of the workbook's texts, unpacked: some 500,000 rows of two columns."""
MAX_TOTAL_MEGABYTES = 256
_BYTES_PER_ELEMENT = 20  # as in a dense sheet. Time and memory go by the element.
SAVE = "Save it as .xlsx or as CSV"
_OTHER_KINDS = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "a file of Apple's Numbers",
    "word/document.xml": "a Word document",
}
# "Strict Open XML" differs from the usual form in these names.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}


class Package(zipfile.ZipFile):
    """An archive of XML parts. Only those that are opened count towards the limits."""

    def __init__(self, data: bytes) -> None:
        super().__init__(BytesIO(data))
        self._unpacked = 0
        if len(self.filelist) > MAX_PARTS:
            raise InputError(f"the archive has more than the limit of {MAX_PARTS:,} parts")
        for name, kind in _OTHER_KINDS.items():
            if name in self.NameToInfo:
                raise InputError(f"this is {kind}, which is not read. {SAVE}")
        if "[Content_Types].xml" not in self.NameToInfo:
            raise InputError(f"this is a zip archive, but no whole workbook. {SAVE}")

    def part(self, name: str, megabytes: int) -> bytes:
        """Return a part of at most `megabytes`, which is safe for any XML parser."""
        info, limit = self.getinfo(name), megabytes * 2**20
        too_large = InputError(
            f"unpacked, its part {name:.60} is larger than the limit of {megabytes} MB. "
            "Save the table as CSV"
        )
        self._unpacked += info.file_size
        if info.file_size > limit:
            raise too_large
        if self._unpacked > MAX_TOTAL_MEGABYTES * 2**20:
            cause = f"unpacked, its sheets are larger than the limit of {MAX_TOTAL_MEGABYTES} MB"
            raise InputError(f"{cause}. Name one with `sheet`")
        # Other methods cannot be told to stop at the size that the archive declares.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"it is packed in a way that no spreadsheet uses. {SAVE}")
        with super().open(info) as file:
            data = file.read(info.file_size + 1)
        if data.count(b"<") - data.count(b"</") > limit // _BYTES_PER_ELEMENT:
            raise too_large
        try:
            # Entities, which can swell without end, can only be declared before the first tag.
            next(iterparse(BytesIO(data), ("start",), forbid_dtd=True))
        except DefusedXmlException:
            cause = f"its part {name:.60} declares a document type, which no spreadsheet does"
            raise InputError(cause) from None
        for strict, usual in _STRICT.items():
            data = data.replace(strict, usual, 2)
        return data

    def open(self, name: Any, *_: Any, **__: Any) -> IO[bytes]:
        """Give openpyxl the small parts that describe the workbook, as it reads them slowly."""
        return BytesIO(self.part(name, 2))
